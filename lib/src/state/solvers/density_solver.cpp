// For a source with area and any brightness, in a round pupil. ρ and ∂ρ are summed over the quadrature as
// matrices, which costs far less than the singular values of A but keeps only the digits of the larger
// eigenvalues. density/summed_density.hpp has the formula.
#include <algorithm>

#include "base/errors.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "state/solvers/density/summed_density.hpp"
#include "state/solvers/refinement.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// Rounding hides the eigenvalues under this share of the brightest mode's light.
constexpr double min_density_floor = 16 * epsilon;

// A thin or faint part has its information in the small eigenvalues.
bool density_applies(const Observation& observation) {
  const Source& source = observation.source;
  return observation.has_round_pupil() && !observation.thermal.any() && !source.shape.traits().scene &&
         source.shape.has_area(source.point) && source.thickness() >= 0.05 && observation.tolerance >= 1e-10;
}

// Returns nullopt if the nodes are so few that their side of A is the cheaper one.
std::optional<BlockSizes> density_sizes(const Observation& observation, const SourceQuadrature& nodes,
                                        double accuracy) {
  const BlockSizes sizes(observation.source, nodes.x, nodes.y, nodes.mirrors, observation.round_pupil(),
                         accuracy);
  return 3 * sizes.nodes > sizes.modes ? std::optional(sizes) : std::nullopt;
}

std::optional<Plan> plan_density(const Observation& observation) {
  const double accuracy = first_accuracy(observation);
  SourceQuadrature quadrature = observation.source.quadrature(accuracy);
  const std::optional<BlockSizes> sizes = density_sizes(observation, quadrature, accuracy);
  if (!sizes) return std::nullopt;
  const auto [order, blocks, rows, modes, nodes, rank] = *sizes;
  recentre(quadrature.x, quadrature.y, quadrature.mirrors);
  const bool by_rings = suits_rings(quadrature, observation.round_pupil(), accuracy);
  const Work sums = by_rings ? Work{square(modes) * (observation.has_clear_pupil() ? 1 : order / 12.0),
                                    3 * order * order * nodes / blocks}
                             : Work{modes * nodes, square(modes) * nodes};
  const Plan plan =
      plan_sampling(observation.source, nodes) +
      plan_radial_table(observation.aperture, order, order, order) +
      Plan{(sums + Work{12 * modes * rank, square(modes) * rank, 2 * modes * square(rank)}) * (blocks * rows),
           (blocks * rows + 2) * square(modes) + (2 * blocks + 2 * rows + 4) * modes * rank +
               batch_length * (2 + blocks) * modes + (9 * rows + 8 * order) * nodes};
  return observation.tolerance < 1e-9 ? with_room_to_decline(plan, observation, density_solver) : plan;
}

std::optional<QfiResult> solve_by_density(const Observation& observation) {
  // The error is about 1000 times the floor: more for a small source, and for a Gaussian's slow tail, above
  // all a large one's. A floor that is too high costs a second pass.
  const Source& whole = observation.source;
  const double tolerance = observation.tolerance, allowed = 0.75 * tolerance,
               gain = whole.shape.traits().unbounded
                          ? 20000 * std::clamp(square(whole.scaling.size), 1.0, 4.0)
                          : 2500 / std::min(1.0, whole.thickness());
  double floor = std::max(min_density_floor, tolerance / gain);
  struct Declined {};
  try {
    return refined_qfi(whole, tolerance, [&](const Source& source, double accuracy) {
      if (accuracy < 8 * epsilon) throw Declined();
      SourceQuadrature nodes = source.quadrature(accuracy);
      if (!density_sizes(observation, nodes, accuracy)) throw Declined();
      const SummedDensity density(std::move(nodes), observation.round_pupil(), accuracy);
      QfiResult qfi = density.qfi(floor);
      if (qfi.error > allowed && qfi.error * min_density_floor < allowed * floor) {
        floor = std::max(min_density_floor, floor * allowed / qfi.error / 4);
        qfi = density.qfi(floor);
      }
      if (!(qfi.error < allowed)) throw Declined();
      return qfi;
    });
  } catch (const Declined&) {
    return std::nullopt;
  } catch (const PointError&) {
    return std::nullopt;  // the general path has more digits, and says why if it fails too
  }
}

}  // namespace

const Solver density_solver{"density", density_applies, plan_density, solve_by_density, true};

}  // namespace subray
