// For a uniform source with an edge, unless it is thin or tiny: the paper's closed-form radial integrals (its
// appendix B) leave integrals along the edge. outline/edge_sums.hpp has the formula. A pupil that is not
// clear is a map on the result.
#include <algorithm>

#include "pupil/modes/noll.hpp"
#include "scene/outline.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/outline/edge_sums.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// The edge formulas lose more to rounding the thinner the source is. The tests of the paths measure how much.
constexpr double min_outline_tolerance = 2e-13;
double min_outline_thickness(double tolerance) {
  return std::min(3e-12 / tolerance, 1e-7 / std::sqrt(tolerance));
}

constexpr double lowest_floor = epsilon / 256;

// The error is a few thousand times the floor, and more in proportion for a thin source. At the tightest
// tolerances, rounding takes a share.
double first_floor(const Observation& observation, double thickness) {
  const double tolerance = observation.tolerance;
  const double gain = (observation.has_clear_pupil() ? 4000 : 9000) * std::max(1.0, 0.55 / thickness);
  return std::max(lowest_floor, tolerance / gain / (tolerance < 1e-11 ? 3 : 1));
}

// Returns nullopt if it is too thin for the tolerance, or far too large.
std::optional<Outline> usable_outline(const Observation& observation) {
  std::optional<Outline> outline = observation.source.outline(1e-15);
  if (!outline || outline->thickness() < min_outline_thickness(observation.tolerance)) return std::nullopt;
  if (!((outline->x.square() + outline->y.square()).maxCoeff() < square(2 * max_source_radius)))
    return std::nullopt;
  return outline;
}

// How many of a disk's eigenvalues lie between its plateau and either end (Landau and Widom's c ln c).
double transition_modes(double radius) { return 2.5 * two_pi * radius * std::log(two_pi * radius); }

std::optional<Plan> plan_outline(const Observation& observation) {
  std::optional<Outline> outline = usable_outline(observation);
  if (!outline) return std::nullopt;
  const Aperture& aperture = observation.aperture;
  const double floor = first_floor(observation, outline->thickness());
  recentre(outline->x, outline->y, outline->mirrors);
  magnify(*outline, aperture.enclosing_radius());
  face_pupil(*outline, aperture.symmetry(), observation.placement.angle);
  const BoundingDisks disks(*outline);
  auto [order, blocks, rows, modes, nodes, rank] =
      BlockSizes(observation.source.resized(observation.source.scaling.size * aperture.enclosing_radius()),
                 outline->x, outline->y, outline->mirrors, RoundPupil(), floor);
  Plan plan = plan_sampling(observation.source, nodes);
  double tables = nodes * blocks * modes, filled = std::min(modes, 2 * rank);
  if (!observation.has_clear_pupil()) {
    order = mapped_order(disks.outer, 100 * floor);
    if (!map_pays(aperture, order, order)) return std::nullopt;
    modes = as_double(mode_count(order)) / blocks;
    plan += plan_pupil_map(aperture, order, rank + nodes);
  } else if (floor >= min_transition_floor && disks.pays()) {
    plan.work.values += square(square(as_double(order))) / 24 + blocks * square(modes) * (3 + nodes / 7);
    tables += modes * (2 * nodes + order);
    const double plateau =
        std::max(0.0, square(pi * disks.inner) - 0.7 * transition_modes(disks.inner)) / blocks;
    filled = modes =
        std::min(modes, (square(pi * disks.outer) + transition_modes(disks.outer)) / blocks) - plateau;
    rank = std::min(modes, rank - plateau);
  }
  plan += {Work{modes * (3 * nodes + 10 * rank),
                2 * modes * rank * (rank + 2 * nodes) + nodes * (rows * square(rank) + 4 * nodes * modes)} *
               blocks,
           (modes <= max_lane_modes ? 8 : 1) * (modes * filled + 2 * square(rank)) + tables +
               nodes * (7 * modes + 2 * blocks * rank + (2 + 4 * blocks) * nodes)};
  // The elements between the parameters, and a panel of each one's ∂ρ.
  plan.work.products += square(rows) * blocks * square(rank);
  plan.held += 64 * rows * (nodes + rank);
  // Within this factor of its limits, the solver's own estimate of the error may still turn the point down.
  const double tighter = observation.tolerance / 4;
  return tighter < min_outline_tolerance || outline->thickness() < min_outline_thickness(tighter)
             ? with_room_to_decline(plan, observation, outline_solver)
             : plan;
}

// Whether ρ is real in the modes of pupil/modes/pupil_map.hpp.
bool has_real_map(const Observation& observation) {
  const Aperture& aperture = observation.aperture;
  const Source& source = observation.source;
  return !observation.has_wavefront_error() && maps_well(aperture) &&
         (aperture.symmetry().inversion ||
          (source.symmetry().mirrors == both_mirrors && std::ranges::none_of(source.parameters, is_shift)));
}

bool outline_applies(const Observation& observation) {
  return observation.source.shape.traits().outline && has_real_map(observation) &&
         !observation.thermal.any() && observation.tolerance > min_outline_tolerance &&
         observation.source.thickness() > min_outline_thickness(observation.tolerance);
}

// The edge formulas' own estimate tells when a source is lost in rounding after all.
std::optional<QfiResult> solve_by_outline(const Observation& observation) {
  const double tolerance = observation.tolerance;
  const std::optional<Outline> outline = usable_outline(observation);
  if (!outline) return std::nullopt;
  const bool clear = observation.has_clear_pupil();
  const auto solve = [&](double floor) {
    return clear ? outline_qfi(*outline, floor)
                 : mapped_outline_qfi(*outline, observation.aperture, observation.placement.angle, floor);
  };
  const double guess = first_floor(observation, outline->thickness());
  std::optional<QfiResult> qfi = solve(guess);
  if (qfi && qfi->error > tolerance && guess > 2 * lowest_floor)
    qfi = solve(std::max(lowest_floor, guess * tolerance / qfi->error / 8));
  if (qfi && !(qfi->error <= tolerance)) qfi.reset();
  return qfi;
}

}  // namespace

const Solver outline_solver{"outline", outline_applies, plan_outline, solve_by_outline};

}  // namespace subray
