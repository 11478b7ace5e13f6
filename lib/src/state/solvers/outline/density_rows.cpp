#include "state/solvers/outline/density_rows.hpp"

#include "base/simd.hpp"

namespace subray {
namespace {

// Divides a column by μ² - ν² where the orders differ, and fills in the elements of equal order.
SUBRAY_VECTORISED void finish_column(const OutlineDensity& density, Index mode, const Index* modes,
                                     const double* __restrict squares, Index count,
                                     double* __restrict weighted, double* __restrict column) {
  const Index nodes = density.nodes();
  const double own = square(density.order(mode) + 1), *tails = density.tails(density.order(mode)),
               *angular = density.angular(mode);
  for (Index k = 0; k < nodes; ++k) weighted[k] = tails[k] * angular[k];
  for (Index i = 0; i < count; ++i) column[i] /= squares[i] == own ? 1 : squares[i] - own;
  for (Index i = 0; i < count; ++i) {
    if (squares[i] == own) column[i] = dot(weighted, density.angular(modes[i]), nodes);
  }
}

}  // namespace

DensityRows::DensityRows(const OutlineDensity& density, std::vector<Index> modes)
    : density_(density),
      modes_(std::move(modes)),
      table_(2 * density.nodes(), std::ssize(modes_)),
      squares_(table_.cols()) {
  const Index nodes = density.nodes();
  for (Index i = 0; i < table_.cols(); ++i) {
    const Eigen::Map<const Array> angular(density.angular(modes_[i]), nodes),
        radial(density.radial(modes_[i]), 2 * nodes);
    table_.col(i) << density.radii() * radial.tail(nodes) * angular, radial.head(nodes) * angular;
    squares_[i] = square(density.order(modes_[i]) + 1);
  }
}

void DensityRows::elements(Index row, Index column, MatrixSpan out) const {
  if (out.size() == 0) return;
  const Index nodes = density_.nodes();
  const auto own = table_.middleCols(column, out.cols());
  Matrix right(2 * nodes, out.cols());
  right.topRows(nodes) = density_.weight().matrix().asDiagonal() * own.bottomRows(nodes);
  right.bottomRows(nodes) = -(density_.weight().matrix().asDiagonal() * own.topRows(nodes));
  multiply(table_.middleCols(row, out.rows()), Side::transposed, right, Side::plain, out);
  for (Index j = 0; j < out.cols(); ++j)
    finish_column(density_, modes_[column + j], &modes_[row], &squares_[row], out.rows(), right.data(),
                  &out(0, j));
}

void DensityRows::swap(Index one, Index other) {
  if (one == other) return;
  std::swap(modes_[one], modes_[other]);
  std::swap(squares_[one], squares_[other]);
  table_.col(one).swap(table_.col(other));
}

}  // namespace subray
