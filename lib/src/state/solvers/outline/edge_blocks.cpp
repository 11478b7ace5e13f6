// The sums block by block, with BLAS and LAPACK.
#include <algorithm>
#include <functional>

#include "base/simd.hpp"
#include "linalg/symmetric.hpp"
#include "state/solvers/outline/edge_factor.hpp"
#include "state/solvers/outline/edge_sums.hpp"

namespace subray {
namespace {

struct EdgeBlock {
  ProbedSpectrum spectrum;
  Matrix inside, outside;  // Zᵀ Z and Rᵀ R
};

// Sets the block's two Gram matrices, and gives Lᵀ L with Z.
ProbedMatrix project_edge(EdgeFactor own, double shift, EdgeBlock& block) {
  Matrix overlaps = own.overlaps(), shifted = overlaps;
  shifted.diagonal().array() += shift;
  auto lit = own.edge.topRows(own.factor.rows());
  Matrix coordinates = solve_definite(std::move(shifted), inner_product(own.factor, lit));
  multiply(own.factor, Side::plain, coordinates, Side::plain, lit, -1, 1);
  block.inside = gram(coordinates);
  block.outside = gram(own.edge);
  return {std::move(overlaps), std::move(coordinates)};
}

ByParity<EdgeBlock> edge_blocks(const OutlineDensity& density,
                                const std::function<EdgeFactor(Mirrors)>& factor_of, double shift) {
  ByParity<EdgeBlock> blocks;
  std::vector<ProbedTridiagonal> problems;
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    if ((parity & ~density.mirrors()) != 0) continue;
    problems.emplace_back(project_edge(factor_of(parity), shift, blocks[parity]));
  }
  std::vector<ProbedSpectrum> spectra = probed_spectra(problems);
  auto next = spectra.begin();
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    if ((parity & ~density.mirrors()) != 0) continue;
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

// The sum over i in block `left` and j in block `right`. `velocities` has W for each parameter in a column.
Matrix in_range_terms(const ProbedSpectrum& left, const ProbedSpectrum& right, const Matrix& velocities) {
  constexpr Index panel = 64;
  const Index count = velocities.cols(), rows = left.values.size();
  const bool same = &left == &right;
  Matrix sums = Matrix::Zero(count, count), diagonal = sums;
  Vector weighted(rows);
  for (Index first = 0; rows > 0 && first < right.values.size(); first += panel) {
    const Index width = std::min(panel, right.values.size() - first), top = same ? first : 0;
    Matrix pushed(velocities.rows(), width * count);
    for (Index mu = 0; mu < count; ++mu) {
      pushed.middleCols(mu * width, width) =
          velocities.col(mu).asDiagonal() * right.projections.middleCols(first, width);
    }
    Matrix b = inner_product(left.projections.rightCols(rows - top), pushed);
    for (Index j = 0; j < width; ++j) {
      const double* value = &right.values[first + j];
      const Index from = same ? j + 1 : 0, spacing = width * b.rows();
      add_column(left.values.data() + top + from, *value, b.rows() - from, &b(0, j) + from, spacing,
                 weighted.data(), sums);
      if (!same) continue;
      for (Index mu = 0; mu < count; ++mu) b(j, mu * width + j) -= velocities.col(mu).sum();
      add_column(value, *value, 1, &b(j, j), spacing, weighted.data(), diagonal);
    }
  }
  return Matrix((same ? 4 : 2) * sums + 2 * diagonal).selfadjointView<Eigen::Lower>();
}

EdgeSums summed_blocks(const ByParity<EdgeBlock>& blocks, const OutlineDensity& density,
                       const ByParity<Matrix>& velocities) {
  EdgeSums sums;
  for (const EdgeBlock& block : blocks)
    sums.eigenvalues.insert(sums.eigenvalues.end(), block.spectrum.values.begin(),
                            block.spectrum.values.end());
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    const Index count = velocities[parity].cols();
    if (count == 0) continue;
    const auto zero = Matrix::Zero(density.nodes(), density.nodes());
    EdgeTerms& terms = sums.terms[parity] = {Matrix::Zero(count, count), zero, zero};
    for (Mirrors block = 0; block <= both_mirrors; ++block) {
      if ((block & ~density.mirrors()) != 0) continue;
      const EdgeBlock &left = blocks[block], &right = blocks[block ^ parity];
      // The sum from the other block to this one is the same.
      if (block <= (block ^ parity))
        terms.in_range +=
            (parity == 0 ? 1 : 2) * in_range_terms(left.spectrum, right.spectrum, velocities[parity]);
      terms.beyond += left.outside.cwiseProduct(right.inside);
      terms.sensitivity += left.inside.cwiseProduct(right.inside);
    }
  }
  return sums;
}

}  // namespace

EdgeSums edge_sums_by_block(const OutlineDensity& density, const ByParity<Matrix>& velocities,
                            const PupilMap* map, double shift) {
  const auto factor_of = [&](Mirrors parity) {
    EdgeFactor own = edge_factor(density, parity, map != nullptr);
    if (map != nullptr) own.apply(*map);
    return own;
  };
  return summed_blocks(edge_blocks(density, factor_of, shift), density, velocities);
}

EdgeSums edge_sums_in_transition(const OutlineDensity& density, const ByParity<Matrix>& velocities,
                                 const TransitionModes& modes, double area) {
  const auto factor_of = [&](Mirrors parity) { return modes.factor(density, parity); };
  EdgeSums sums = summed_blocks(edge_blocks(density, factor_of, 0), density, velocities);
  // The plateau only sinks as the area grows.
  const double plateau = 1 / (pi * area);
  sums.eigenvalues.insert(sums.eigenvalues.end(), modes.filled(), plateau);
  if (velocities[0].size() > 0)
    sums.terms[0].in_range +=
        static_cast<double>(modes.filled()) * plateau * gram(Matrix(velocities[0].colwise().sum()));
  return sums;
}

}  // namespace subray
