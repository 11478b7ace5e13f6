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

constexpr Rate density_calls{"density_calls", 2.6e-06, true};
constexpr Rate density_amplitudes{"density_amplitudes", 8.2e-10, true};
constexpr Rate density_products{"density_products", 4.1e-11, true};
constexpr Rate density_elements{"density_elements", 1.9e-08, true};
constexpr Rate density_factors{"density_factors", 1.1e-09, true};

void add_density_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const double nodes = sizes.nodes, modes = sizes.modes, rows = sizes.rows, blocks = sizes.blocks,
               batch = std::min<double>(nodes, batch_length);
  add_sampling_cost(sizes, true, cost);
  cost.add(density_calls, blocks * rows);
  const double orders = std::sqrt(2 * blocks * modes);
  // A basis that is fitted to half the orders has three quarters of the modes.
  if (!observation.has_clear_pupil() || sizes.basis > 0.375 * square(sizes.orders + 1.5)) {
    const double rings = sizes.orders + 4;
    add_pupil_cost(observation, {sizes.radius, sizes.orders, rings, rings}, true, cost);
    cost.add(density_amplitudes,
             rows * blocks * square(modes) * (observation.has_clear_pupil() ? 1 : rings / 12));
    cost.add(density_products, 4 * rows * orders * rings * (3 * nodes + square(orders) / 2) / blocks);
  } else {
    cost.add(density_amplitudes, sizes.basis * (rows + 1) * (nodes + 8));
    cost.add(density_products, blocks * (rows - 0.5) * square(modes) * nodes);
  }
  cost.add(density_products, blocks * (rows - 0.5) * square(modes) * sizes.rank);
  cost.add(density_elements, blocks * rows * modes * sizes.rank);
  cost.add(density_factors, blocks * modes * square(sizes.rank));
  const double tables =
      batch * (2 * modes + (observation.has_clear_pupil() ? sizes.basis : 0.75 * square(sizes.orders + 2)));
  cost.hold((blocks * rows + 2) * square(modes) + (2 * blocks + 2 * rows + 4) * modes * sizes.rank + tables +
            25 * sizes.basis + (9 * rows + 8 * sizes.orders) * nodes +
            2.5 * static_cast<double>(sizes.traits.pixels));
  // Near its limit, it may hand the point on.
  if (cost.thorough && observation.tolerance < 1e-9) quadrature_solver.add_cost(observation, cost);
}

// A thin or faint part has its information in the small eigenvalues. With few nodes, their side of A is the
// cheaper one.
bool density_applies(const Observation& observation) {
  const Source& source = observation.source;
  if (!observation.has_round_pupil() || observation.thermal.any() || source.shape.traits().scene ||
      !source.shape.has_area(source.point) || rough_thickness(source) < 0.05 || observation.tolerance < 1e-10)
    return false;
  const MatrixSizes sizes(observation);
  return 3 * sizes.nodes > sizes.modes;
}

std::optional<QfiResult> solve_by_density(const Observation& observation) {
  // The error is about 1000 times the floor: more for a small source, and for a Gaussian's slow tail.
  const Source& whole = observation.source;
  const double tolerance = observation.tolerance, allowed = 0.75 * tolerance,
               gain = whole.shape.extent(whole.point).span > 1 ? 20000
                                                               : 2500 / std::min(1.0, rough_thickness(whole));
  double floor = std::max(min_density_floor, tolerance / gain);
  struct Declined {};
  try {
    return refined_qfi(whole, tolerance, [&](const Source& source, double accuracy) {
      if (accuracy < 8 * epsilon) throw Declined();
      const SummedDensity density(source.quadrature(accuracy), observation.round_pupil(), accuracy);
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

const Solver density_solver{"density", density_applies, add_density_cost, solve_by_density};

}  // namespace subray
