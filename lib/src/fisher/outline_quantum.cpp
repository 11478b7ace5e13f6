// QFI of a uniform source at its numerical rank.
//
// Write ρ = L Lᵀ, and the amplitudes on the edge as B = L Z + R with R orthogonal to L. A parameter pushes
// the edge outwards with weights W and changes the area at the rate g, so ∂ρ = B W Bᵀ - g ρ. In the
// eigenbasis of Lᵀ L,
//
//   H = 2 Σ_ij λ_i λ_j/(λ_i + λ_j) (Z W Zᵀ - g)_ij² + 4 ‖R W Zᵀ‖².
//
// Nothing is divided by a small eigenvalue. The last term stands for all that the rank leaves out, and is
// larger than its own error, so it also serves as the error estimate.
#include <algorithm>

#include "fisher/outline_density.hpp"
#include "fisher/quantum.hpp"
#include "math/numbers.hpp"
#include "math/simd.hpp"
#include "math/symmetric.hpp"

namespace subray {
namespace {

struct EdgeBlock {
  ProbedSpectrum spectrum;
  Matrix inside, outside;  // Zᵀ Z and Rᵀ R
};

ByParity<EdgeBlock> edge_blocks(const Outline& outline, double floor) {
  const OutlineDensity density(outline, floor);
  ByParity<EdgeBlock> blocks;
  std::vector<ProbedMatrix> problems;
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    if ((parity & ~outline.mirrors) != 0) continue;
    DensityBlock block = density.block(parity);
    const Matrix factor = low_rank_factor(std::move(block.density), density.least_light());
    Matrix rest = block.edge.transpose();
    auto lit = rest.topRows(factor.rows());
    Matrix overlaps = gram(factor);
    Matrix coordinates = solve_definite(overlaps, inner_product(factor, lit));
    multiply(factor, Side::plain, coordinates, Side::plain, lit, -1, 1);
    blocks[parity].inside = gram(coordinates);
    blocks[parity].outside = gram(rest);
    problems.push_back({std::move(overlaps), std::move(coordinates)});
  }
  std::vector<ProbedSpectrum> spectra = probed_spectra(std::move(problems));
  auto next = spectra.begin();
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    if ((parity & ~outline.mirrors) != 0) continue;
    next->values = next->values.cwiseMax(1e-300);
    blocks[parity].spectrum = std::move(*next++);
  }
  return blocks;
}

// Adds Σ_i λ_i λ/(λ_i + λ) b_μi b_νi for one column of each b. `weighted` is scratch.
SUBRAY_VECTORISED void add_column(const double* values, double value, Index count, const double* columns,
                                  Index spacing, double* __restrict weighted, Matrix& sums) {
  for (Index mu = 0; mu < sums.rows(); ++mu) {
    const double* column = columns + mu * spacing;
    for (Index i = 0; i < count; ++i) weighted[i] = column[i] * values[i] * value / (values[i] + value);
    for (Index nu = 0; nu <= mu; ++nu) sums(mu, nu) += dot(weighted, columns + nu * spacing, count);
  }
}

// The sum over i in block `left` and j in block `right`. `pushes` has W for each parameter in a column.
Matrix in_range_terms(const ProbedSpectrum& left, const ProbedSpectrum& right, const Matrix& pushes) {
  constexpr Index panel = 64;
  const Index count = pushes.cols(), rows = left.values.size();
  const bool same = &left == &right;
  Matrix sums = Matrix::Zero(count, count), diagonal = sums;
  Vector weighted(rows);
  for (Index first = 0; rows > 0 && first < right.values.size(); first += panel) {
    const Index width = std::min(panel, right.values.size() - first), top = same ? first : 0;
    Matrix pushed(pushes.rows(), width * count);
    for (Index mu = 0; mu < count; ++mu) {
      pushed.middleCols(mu * width, width) =
          pushes.col(mu).asDiagonal() * right.projections.middleCols(first, width);
    }
    Matrix b = inner_product(left.projections.rightCols(rows - top), pushed);
    for (Index j = 0; j < width; ++j) {
      const double* value = &right.values[first + j];
      const Index from = same ? j + 1 : 0, spacing = width * b.rows();
      add_column(left.values.data() + top + from, *value, b.rows() - from, &b(0, j) + from, spacing,
                 weighted.data(), sums);
      if (!same) continue;
      for (Index mu = 0; mu < count; ++mu) b(j, mu * width + j) -= pushes.col(mu).sum();
      add_column(value, *value, 1, &b(j, j), spacing, weighted.data(), diagonal);
    }
  }
  return Matrix((same ? 4 : 2) * sums + 2 * diagonal).selfadjointView<Eigen::Lower>();
}

}  // namespace

Quantum outline_quantum(Outline outline, double floor) {
  recentre(outline.x, outline.y, outline.mirrors);
  const Array swept = outline.swept();
  const double area = swept.sum() / 2, rounding = epsilon * swept.abs().sum() / swept.sum();
  const ByParity<EdgeBlock> blocks = edge_blocks(outline, floor);

  const Index count = std::ssize(outline.pushes);
  Quantum result{Matrix::Zero(count, count), {}, Vector(count)};
  Vector errors = Vector::Zero(count);
  for (const EdgeBlock& block : blocks) {
    result.eigenvalues.insert(result.eigenvalues.end(), block.spectrum.values.begin(),
                              block.spectrum.values.end());
  }
  const double largest = std::ranges::max(result.eigenvalues);
  const auto classes = parity_classes(outline.pushes, outline.mirrors);
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    const std::vector<Index>& members = classes[parity];
    if (members.empty()) continue;
    Matrix pushes(swept.size(), std::ssize(members));
    for (Index i = 0; i < pushes.cols(); ++i) pushes.col(i) = outline.pushes[members[i]].outward / area;
    const auto form = [&](const Matrix& a, const Matrix& b) {
      return inner_product(pushes, product(a.cwiseProduct(b), pushes));
    };
    for (Mirrors block = 0; block <= both_mirrors; ++block) {
      if ((block & ~outline.mirrors) != 0) continue;
      const EdgeBlock &left = blocks[block], &right = blocks[block ^ parity];
      const Matrix beyond = 4 * form(left.outside, right.inside),
                   sensitivity = form(left.inside, right.inside);
      add_class(result.information, members,
                in_range_terms(left.spectrum, right.spectrum, pushes) + (beyond + beyond.transpose()) / 2);
      for (Index i = 0; i < pushes.cols(); ++i) {
        errors[members[i]] += 3 * beyond(i, i) + 4 * rounding * largest * sensitivity(i, i);
      }
    }
  }
  const Array length = (outline.dx.square() + outline.dy.square()).sqrt();
  for (Index mu = 0; mu < count; ++mu) {
    const Array& outward = outline.pushes[mu].outward;
    const double information = result.information(mu, mu);
    result.ceiling[mu] = square(two_pi) * std::max(outline.pushes[mu].sliding,
                                                   (outward.square() / length).sum() / length.sum());
    if (result.ceiling[mu] == 0) continue;
    errors[mu] +=
        32 * rounding *
        (information + (outward.abs().sum() / area + std::sqrt(result.ceiling[mu])) * std::sqrt(information));
    result.error = std::max(result.error, information > 0 ? errors[mu] / information : infinity);
  }
  return result;
}

}  // namespace subray
