// For a uniform source with an edge, in the clear pupil, unless it is thin or tiny: the paper's closed-form
// radial integrals (its appendix B) leave integrals along the edge. outline/edge_sums.hpp has the formula.
#include <algorithm>

#include "state/solvers/outline/edge_sums.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// The edge formulas lose more to rounding the thinner the source is. The tests of the paths measure how much.
constexpr double min_outline_tolerance = 2e-13;
double min_outline_thickness(double tolerance) {
  return std::min(3e-12 / tolerance, 1e-7 / std::sqrt(tolerance));
}

// Nothing if it is too thin for the tolerance, or far too large.
std::optional<Outline> usable_outline(const Observation& observation) {
  std::optional<Outline> outline = observation.source.outline(1e-15);
  if (!outline || outline->thickness() < min_outline_thickness(observation.tolerance)) return std::nullopt;
  if (!((outline->x.square() + outline->y.square()).maxCoeff() < square(2 * max_source_radius)))
    return std::nullopt;
  return outline;
}

constexpr Rate edge_calls{"edge_calls", 2.6e-06, true};
constexpr Rate edge_elements{"edge_elements", 7.1e-09, true};
constexpr Rate edge_products{"edge_products", 1e-10, true};
constexpr Rate edge_pairs{"edge_pairs", 2e-10, true};
constexpr Rate lane_elements{"lane_elements", 6.4e-10, true};
constexpr Rate lane_products{"lane_products", 2.8e-10, true};
constexpr Rate block_elements{"block_elements", 5.6e-09, true};
constexpr Rate block_products{"block_products", 1.3e-10, true};

void add_outline_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const double modes = sizes.modes, rank = sizes.rank, blocks = sizes.blocks;
  double nodes = sizes.edge_nodes;
  bool declines = !sizes.traits.smooth || nodes > max_outline_nodes;
  if (cost.thorough && sizes.traits.smooth) {
    try {
      const std::optional<Outline> outline = usable_outline(observation);
      declines = !outline;
      if (outline) nodes = static_cast<double>(outline->x.size());
      // Within this factor of its limits, the solver's own estimate of the error may still turn it down.
      const double tolerance = observation.tolerance / 4;
      if (outline &&
          (tolerance < min_outline_tolerance || outline->thickness() < min_outline_thickness(tolerance)))
        quadrature_solver.add_cost(observation, cost);
    } catch (const PointError&) {
      return;  // the point fails before it takes any memory
    }
  }
  if (declines) {
    quadrature_solver.add_cost(observation, cost);
    return;
  }
  const bool lanes = blocks == 4 && modes <= max_lane_modes;
  add_edge_sampling_cost(sizes, true, cost);
  cost.add(edge_calls, 2 + sizes.rows);
  cost.add(edge_elements, (sizes.basis + sizes.rows * blocks * rank / 2) * nodes);
  cost.add(edge_products, blocks * nodes * (square(modes) + sizes.rows * square(rank)));
  cost.add(edge_pairs, blocks * square(nodes) * (modes + 200));
  cost.add(lanes ? lane_elements : block_elements, blocks * modes * std::max(rank, modes / 2));
  cost.add(lanes ? lane_products : block_products, blocks * modes * square(rank));
  const double along_edge = nodes * (sizes.basis + 7 * modes + 2 * blocks * rank + (2 + 4 * blocks) * nodes);
  cost.hold(square(modes) + modes * rank + blocks * square(rank) + along_edge);
}

// Whether ρ is real in the modes of optics/pupil_map.hpp.
bool has_real_map(const Observation& observation) {
  const Aperture& aperture = observation.aperture;
  const Source& source = observation.source;
  return !observation.phased() && maps_well(aperture) &&
         (aperture.symmetry().inversion ||
          (source.symmetry().mirrors == both_mirrors && std::ranges::none_of(source.parameters, is_shift)));
}

bool outline_applies(const Observation& observation) {
  return observation.source.shape.traits().outline && has_real_map(observation) &&
         !observation.thermal.any() && observation.tolerance > min_outline_tolerance &&
         rough_thickness(observation.source) > min_outline_thickness(observation.tolerance);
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
  // The error is a few thousand times the floor, and more in proportion for a thin source. At the
  // tightest tolerances, rounding takes a share.
  const double lowest = epsilon / 256, gain = (clear ? 4000 : 9000) *
                                              std::max(1.0, 0.55 / outline->thickness()) *
                                              (tolerance < 1e-11 ? 3 : 1);
  const double guess = std::max(lowest, tolerance / gain);
  std::optional<QfiResult> qfi = solve(guess);
  if (qfi && qfi->error > tolerance && guess > 2 * lowest)
    qfi = solve(std::max(lowest, guess * tolerance / qfi->error / 8));
  if (qfi && !(qfi->error <= tolerance)) qfi.reset();
  return qfi;
}

}  // namespace

const Solver outline_solver{"outline", outline_applies, add_outline_cost, solve_by_outline};

}  // namespace subray
