// For a uniform source with an edge, unless it is thin or tiny: the paper's closed-form radial integrals (its
// appendix B) leave integrals along the edge. outline/edge_sums.hpp has the formula. A pupil that is not
// clear is a map on the result.
#include <algorithm>

#include "state/solvers/outline/edge_sums.hpp"
#include "state/solvers/outline/outline_cost.hpp"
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

// Nothing if it is too thin for the tolerance, or far too large.
std::optional<Outline> usable_outline(const Observation& observation) {
  std::optional<Outline> outline = observation.source.outline(1e-15);
  if (!outline || outline->thickness() < min_outline_thickness(observation.tolerance)) return std::nullopt;
  if (!((outline->x.square() + outline->y.square()).maxCoeff() < square(2 * max_source_radius)))
    return std::nullopt;
  return outline;
}

void add_outline_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const Solver& general = observation.has_round_pupil() ? quadrature_solver : field_solver;
  double nodes = sizes.edge_nodes;
  bool declines = !sizes.traits.smooth || nodes > max_outline_nodes;
  std::optional<Shell> shell;
  if (cost.thorough && sizes.traits.smooth) {
    try {
      std::optional<Outline> outline = usable_outline(observation);
      declines = !outline;
      if (outline) {
        nodes = static_cast<double>(outline->x.size());
        recentre(outline->x, outline->y, outline->mirrors);
        shell.emplace(*outline);
        // Within this factor of its limits, the solver's own estimate of the error may still turn it down.
        const double tolerance = observation.tolerance / 4;
        if (tolerance < min_outline_tolerance || outline->thickness() < min_outline_thickness(tolerance))
          general.add_cost(observation, cost);
      }
    } catch (const PointError&) {
      return;  // the point fails before it takes any memory
    }
  }
  if (declines) {
    general.add_cost(observation, cost);
    return;
  }
  if (!shell) {
    const Source& source = observation.source;
    const Extent extent = source.shape.extent(source.point);
    const double narrow =
        std::min(extent.half_width * source.scaling.a1(), extent.half_height * source.scaling.a2());
    shell.emplace(extent.hole > 0 ? 0 : narrow * std::min(1.0, sizes.traits.fill / (pi / 4)), sizes.radius);
  }
  if (!shell->pays() || !observation.has_clear_pupil() ||
      first_floor(observation, shell->inner) < min_shell_floor)
    shell.reset();
  add_edge_sums_cost(observation, sizes, nodes, shell, cost);
}

// Whether ρ is real in the modes of pupil/modes/pupil_map.hpp.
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
  const double guess = first_floor(observation, outline->thickness());
  std::optional<QfiResult> qfi = solve(guess);
  if (qfi && qfi->error > tolerance && guess > 2 * lowest_floor)
    qfi = solve(std::max(lowest_floor, guess * tolerance / qfi->error / 8));
  if (qfi && !(qfi->error <= tolerance)) qfi.reset();
  return qfi;
}

}  // namespace

const Solver outline_solver{"outline", outline_applies, add_outline_cost, solve_by_outline};

}  // namespace subray
