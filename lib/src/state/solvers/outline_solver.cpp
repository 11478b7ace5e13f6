// For a uniform source with an edge, in the clear pupil, unless it is thin or tiny: the paper's closed-form
// radial integrals (its appendix B) leave integrals along the edge. outline/edge_sums.hpp has the formula.
#include <algorithm>

#include "base/simd.hpp"
#include "state/solvers/outline/edge_sums.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// The edge formulas lose about 3e-12 over the thickness to rounding, and 1e-11 at best. The tests of the
// paths measure both.
constexpr double min_outline_product = 3e-12;
constexpr double min_outline_tolerance = 1e-11;
// Beyond this many modes a block, the lanes' tables outgrow the cache and LAPACK is faster.
constexpr Index max_lane_modes = 280;

// W_μᵀ M W_ν for a symmetric M that is given on and above its diagonal.
double quadratic_form(const Matrix& upper, const double* left, const double* right) {
  double sum = 0;
  for (Index j = 0; j < upper.cols(); ++j) {
    sum += right[j] * dot(&upper(0, j), left, j + 1) + left[j] * dot(&upper(0, j), right, j);
  }
  return sum;
}

// Nothing if it is too thin for the tolerance, or far too large.
std::optional<Outline> usable_outline(const Observation& observation) {
  std::optional<Outline> outline = observation.source.outline(1e-15);
  if (!outline || outline->thickness() * observation.tolerance < min_outline_product) return std::nullopt;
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
          (tolerance < min_outline_tolerance || outline->thickness() * tolerance < min_outline_product))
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

bool outline_applies(const Observation& observation) {
  return observation.source.shape.traits().outline && observation.has_clear_pupil() &&
         !observation.thermal.any() && observation.tolerance > min_outline_tolerance &&
         rough_thickness(observation.source) * observation.tolerance > min_outline_product;
}

// The edge formulas' own estimate tells when a source is lost in rounding after all.
std::optional<QfiResult> solve_by_outline(const Observation& observation) {
  const double tolerance = observation.tolerance;
  const std::optional<Outline> outline = usable_outline(observation);
  if (!outline) return std::nullopt;
  // The error is about 1000 times the floor, and more in proportion for a thickness under 1.
  const double lowest = 16 * epsilon, guess = tolerance * std::min(1.0, outline->thickness()) / 7000;
  QfiResult qfi = outline_qfi(*outline, std::max(lowest, guess));
  if (qfi.error > tolerance && guess > 4 * lowest) qfi = outline_qfi(*outline, lowest);
  return qfi.error <= tolerance ? std::optional(std::move(qfi)) : std::nullopt;
}

}  // namespace

QfiResult outline_qfi(Outline outline, double floor, bool lanes_allowed) {
  recentre(outline.x, outline.y, outline.mirrors);
  const Array swept = outline.swept();
  const double area = swept.sum() / 2, rounding = epsilon * swept.abs().sum() / swept.sum();
  const auto classes = parity_classes(outline.velocities, outline.mirrors);
  ByParity<Matrix> velocities;
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    velocities[parity].resize(swept.size(), std::ssize(classes[parity]));
    for (Index i = 0; i < velocities[parity].cols(); ++i)
      velocities[parity].col(i) = outline.velocities[classes[parity][i]].outward / area;
  }
  const OutlineDensity density(outline, floor);
  const bool lanes =
      lanes_allowed && outline.mirrors == both_mirrors && density.blocks()[0].lit <= max_lane_modes;
  EdgeSums sums = lanes ? edge_sums_in_lanes(density, velocities) : edge_sums_by_block(density, velocities);

  const Index count = std::ssize(outline.velocities);
  const double largest = std::ranges::max(sums.eigenvalues);
  QfiResult result{Matrix::Zero(count, count), std::move(sums.eigenvalues), Vector(count)};
  const Array length = (outline.dx.square() + outline.dy.square()).sqrt();
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    const EdgeTerms& terms = sums.terms[parity];
    for (Index i = 0; i < velocities[parity].cols(); ++i) {
      const Index mu = classes[parity][i];
      const double* own = &velocities[parity](0, i);
      double beyond = 0;
      for (Index j = 0; j <= i; ++j) {
        beyond = 4 * quadratic_form(terms.beyond, own, &velocities[parity](0, j));
        result.information(mu, classes[parity][j]) = result.information(classes[parity][j], mu) =
            terms.in_range(i, j) + beyond;
      }
      const Outline::NormalVelocity& velocity = outline.velocities[mu];
      result.information_scale[mu] =
          square(two_pi) *
          std::max(velocity.sliding, (velocity.outward.square() / length).sum() / length.sum());
      if (result.information_scale[mu] == 0) continue;
      // The rank, then rounding: in the eigenvalues, and where the normal velocities cancel.
      const double information = result.information(mu, mu),
                   cancelling = velocity.outward.abs().sum() / area + std::sqrt(result.information_scale[mu]);
      const double error = 3 * beyond + 4 * rounding * largest * quadratic_form(terms.sensitivity, own, own) +
                           32 * rounding * (information + cancelling * std::sqrt(information));
      result.error = std::max(result.error, information > 0 && error >= 0 ? error / information : infinity);
    }
  }
  return result;
}

const Solver outline_solver{"outline", outline_applies, add_outline_cost, solve_by_outline};

}  // namespace subray
