// For a source with area and any brightness, in a round pupil. ρ and ∂ρ are summed over the quadrature as
// matrices, which costs far less than the singular values of A but keeps only the digits of the larger
// eigenvalues. With ρ = L Lᵀ at its numerical rank, D = ∂ρ L⁺ᵀ and X = L⁺ D, in the eigenbasis of Lᵀ L,
//
//   H = 2 Σ_ij λ_i λ_j/(λ_i + λ_j) X_ij² + 4 ‖D - L X‖²,
//
// as in outline/edge_sums.hpp.
#include <algorithm>

#include "base/errors.hpp"
#include "linalg/symmetric.hpp"
#include "optics/amplitudes.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/refinement.hpp"
#include "state/solvers/solvers.hpp"
#include "state/solvers/useful_modes.hpp"

namespace subray {
namespace {

// The eigenvalues that count reach down to this share of the accuracy, and rounding hides those under 16 ε.
constexpr double density_floor_share = 1.0 / 8, min_density_accuracy = 16 * epsilon / density_floor_share;

struct SummedBlock {
  Matrix density;              // lower triangle
  std::vector<Matrix> halves;  // for each parameter: Aᵀ ∂A, from this block to the one that it joins
};

ByParity<SummedBlock> summed_densities(const SourceQuadrature& quadrature, const Basis& basis,
                                       const RoundPupil& pupil, const ByParity<std::vector<Mode>>& modes) {
  const auto joined_to = [&](Mirrors block, const NodeDerivative& derivative) -> auto& {
    return modes[block ^ (derivative.parity & quadrature.mirrors)];
  };
  ByParity<SummedBlock> sums;
  Index widest = 0;
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    const Index count = std::ssize(modes[block]);
    widest = std::max(widest, count);
    sums[block].density.setZero(count, count);
    for (const NodeDerivative& derivative : quadrature.derivatives)
      sums[block].halves.emplace_back(Matrix::Zero(count, std::ssize(joined_to(block, derivative))));
  }
  Matrix values(batch_length, widest), changes(batch_length, widest);
  for (Index first = 0; first < quadrature.size(); first += batch_length) {
    const Amplitudes amplitudes(quadrature, first, basis, pupil);
    for (Mirrors block = 0; block <= both_mirrors; ++block) {
      if (modes[block].empty()) continue;
      auto own = values.topLeftCorner(amplitudes.size(), std::ssize(modes[block]));
      for (Index j = 0; j < own.cols(); ++j) amplitudes.value(modes[block][j], &own(0, j));
      add_gram(own, sums[block].density);
      for (Index mu = 0; mu < std::ssize(quadrature.derivatives); ++mu) {
        const std::vector<Mode>& others = joined_to(block, quadrature.derivatives[mu]);
        auto change = changes.topLeftCorner(amplitudes.size(), std::ssize(others));
        for (Index j = 0; j < change.cols(); ++j) amplitudes.derivative(others[j], mu, &change(0, j));
        multiply(own, Side::transposed, change, Side::plain, sums[block].halves[mu], 1, 1);
      }
    }
  }
  return sums;
}

struct RankedBlock {
  RankedBlock() = default;
  RankedBlock(Matrix density, double least)
      : floor(least), factor(low_rank_factor(std::move(density), least)) {
    const Matrix overlaps = gram(factor);
    inverse = solve_definite(overlaps, factor.transpose());
    spectrum = eigensystem(overlaps);
    spectrum.values = spectrum.values.cwiseMax(1e-150);
  }

  double floor = 0;
  Matrix factor, inverse;  // L and L⁺
  Eigensystem spectrum;
};

// Sums over the pairs of blocks, for each parameter.
struct DensityErrors {
  Array left_out, sensitivity;
};

// The terms with i in block `to` and j in block `from`, for the parameters that join the two.
Matrix density_terms(const RankedBlock& to, const RankedBlock& from, const SummedBlock& to_sums,
                     const SummedBlock& from_sums, const std::vector<Index>& members, DensityErrors& errors) {
  const Vector &left = to.spectrum.values, &right = from.spectrum.values;
  const Index inside = left.size() * right.size(), modes = to.factor.rows();
  Matrix terms(inside + modes * right.size(), std::ssize(members));
  for (Index i = 0; i < terms.cols(); ++i) {
    const Index mu = members[i];
    const Matrix change = to_sums.halves[mu] + from_sums.halves[mu].transpose();
    const Matrix pushed = outer_product(change, from.inverse), coordinates = product(to.inverse, pushed);
    Eigen::Map<Matrix> in_range(terms.col(i).data(), left.size(), right.size()),
        rest(terms.col(i).data() + inside, modes, right.size());
    rest = pushed;
    multiply(to.factor, Side::plain, coordinates, Side::plain, rest, -2, 2);
    errors.left_out[mu] += rest.squaredNorm();
    errors.sensitivity[mu] += coordinates.squaredNorm();
    if (&to == &from) {
      // What a sorter would learn from the light beyond the rank. Only this shows a part that is so thin that
      // all its own eigenvalues are under the floor.
      const Vector beyond = change.diagonal() - to.factor.cwiseProduct(pushed + rest / 2).rowwise().sum();
      errors.left_out[mu] += beyond.squaredNorm() / to.floor;
    }
    in_range = inner_product(to.spectrum.vectors, product(coordinates, from.spectrum.vectors));
    for (Index j = 0; j < right.size(); ++j)
      in_range.col(j).array() *= (2 * right[j] * left.array() / (left.array() + right[j])).sqrt();
  }
  return gram(terms);
}

constexpr Rate density_calls{"density_calls", 2e-05, true};
constexpr Rate density_amplitudes{"density_amplitudes", 1.2e-09, true};
constexpr Rate density_products{"density_products", 6e-11, true};
constexpr Rate density_elements{"density_elements", 2e-08, true};
constexpr Rate density_factors{"density_factors", 3e-10, true};

void add_density_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const double nodes = sizes.nodes, modes = sizes.modes, rows = sizes.rows, blocks = sizes.blocks,
               batch = std::min<double>(nodes, batch_length);
  add_sampling_cost(sizes, true, cost);
  add_pupil_cost(observation, {sizes.radius, sizes.orders, 2 * nodes, batch}, true, cost);
  cost.add(density_calls, blocks * rows);
  cost.add(density_amplitudes, sizes.basis * (rows + 1) * (nodes + 8));
  cost.add(density_products, blocks * (rows - 0.5) * square(modes) * (nodes + sizes.rank));
  cost.add(density_elements, blocks * rows * modes * sizes.rank);
  cost.add(density_factors, blocks * modes * square(sizes.rank));
  const double tables =
      batch * (2 * modes + (observation.has_clear_pupil() ? sizes.basis : 0.75 * square(sizes.orders + 2)));
  cost.hold((blocks * rows + 1) * square(modes) + (2 * blocks + 2 * rows + 4) * modes * sizes.rank + tables +
            25 * sizes.basis + 9 * rows * nodes + 2.5 * static_cast<double>(sizes.traits.pixels));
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
  struct Declined {};
  try {
    return refined_qfi(observation.source, observation.tolerance, [&](const Source& source, double accuracy) {
      if (accuracy < min_density_accuracy / 16) throw Declined();
      QfiResult qfi = density_qfi(source.quadrature(accuracy), observation.round_pupil(), accuracy);
      if (!(qfi.error < 0.75 * observation.tolerance)) throw Declined();
      return qfi;
    });
  } catch (const Declined&) {
    return std::nullopt;
  } catch (const PointError&) {
    return std::nullopt;  // the general path has more digits, and says why if it fails too
  }
}

}  // namespace

QfiResult density_qfi(SourceQuadrature quadrature, const RoundPupil& pupil, double accuracy) {
  recentre(quadrature.x, quadrature.y, quadrature.mirrors);
  QfiResult result = scales_of(quadrature, pupil);
  const Basis basis = Basis::around(quadrature.x, quadrature.y, pupil, accuracy);
  ByParity<SummedBlock> sums = summed_densities(
      quadrature, basis, pupil, useful_modes(quadrature, basis, pupil, result.information_scale, accuracy));

  const double floor = density_floor_share * std::max(accuracy, min_density_accuracy);
  const double brightest = sums[0].density.diagonal().maxCoeff();
  ByParity<RankedBlock> blocks;
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    if (sums[block].density.size() == 0) continue;
    blocks[block] = RankedBlock(std::move(sums[block].density), floor * brightest);
    const Vector& values = blocks[block].spectrum.values;
    result.eigenvalues.insert(result.eigenvalues.end(), values.begin(), values.end());
  }

  const Index count = result.information.rows();
  DensityErrors errors{Array::Zero(count), Array::Zero(count)};
  const auto classes = parity_classes(quadrature.derivatives, quadrature.mirrors);
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    for (Mirrors from = 0; from <= both_mirrors && !classes[parity].empty(); ++from) {
      const Mirrors to = from ^ parity;
      if (blocks[to].factor.rows() == 0 || blocks[from].factor.rows() == 0) continue;
      add_class(result.information, classes[parity],
                density_terms(blocks[to], blocks[from], sums[to], sums[from], classes[parity], errors));
    }
  }

  // The rank, then rounding: in the eigenvalues, and in ∂ρ to the first and second order.
  const double largest = std::ranges::max(result.eigenvalues),
               rank = static_cast<double>(result.eigenvalues.size());
  for (Index mu = 0; mu < count; ++mu) {
    const double scale = result.information_scale[mu], sensitivity = largest * errors.sensitivity[mu];
    if (scale == 0) continue;
    const double error = 2 * errors.left_out[mu] +
                         8 * epsilon * (sensitivity + std::sqrt(sensitivity * scale)) +
                         square(8 * epsilon) * scale * rank / floor;
    result.error = std::max(result.error, error / result.information(mu, mu));
  }
  return result;
}

const Solver density_solver{"density", density_applies, add_density_cost, solve_by_density};

}  // namespace subray
