#include "math/recombination.hpp"

#include <numeric>

#include "base/cancel.hpp"

namespace subray {
namespace {

// A step of Gauss-Jordan elimination, in the columns from `first` on.
void pivot_on(Matrix& tableau, Index row, Index column, Index first) {
  const Vector own = tableau.col(column);
  for (Index j = first; j < tableau.cols(); ++j) {
    const double factor = tableau(row, j) / own[row];
    if (factor == 0) continue;
    tableau.col(j) -= factor * own;
    tableau(row, j) = factor;
  }
}

// Weights on independent columns alone, with the same weighted sum of columns. As in the simplex method, the
// tableau expresses each column by those of a basis, which take over its weight.
Vector on_independent_columns(Matrix tableau, Vector weights) {
  std::vector<Index> basis(tableau.rows(), -1);
  std::vector<bool> in_basis(tableau.cols());
  for (Index row = 0, column = 0; row < tableau.rows(); ++row) {
    if (tableau.row(row).cwiseAbs().maxCoeff(&column) < 1e-13) {
      tableau.row(row).setZero();
      continue;
    }
    pivot_on(tableau, row, column, 0);
    basis[row] = column;
    in_basis[column] = true;
  }
  // A column that leaves the basis has no weight, so it is never needed again.
  for (Index j = 0; j < tableau.cols(); ++j) {
    if (in_basis[j]) continue;
    double step = weights[j];
    Index leaving = -1;
    for (Index i = 0; i < tableau.rows(); ++i) {
      if (tableau(i, j) >= 0 || weights[basis[i]] >= -tableau(i, j) * step) continue;
      step = weights[basis[i]] / -tableau(i, j);
      leaving = i;
    }
    for (Index i = 0; i < tableau.rows(); ++i) {
      if (basis[i] >= 0)
        weights[basis[i]] = i == leaving ? 0 : std::max(0.0, weights[basis[i]] + step * tableau(i, j));
    }
    weights[j] -= step;
    if (leaving < 0) continue;
    pivot_on(tableau, leaving, j, j + 1);
    basis[leaving] = j;
  }
  return weights;
}

}  // namespace

Array recombined(Array weights, Index functions, const NodeFunctions& evaluate) {
  std::vector<Index> nodes(weights.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  Vector values(functions);
  for (;;) {
    stop_if_cancelled();
    std::erase_if(nodes, [&](Index node) { return weights[node] == 0; });
    const Index count = std::ssize(nodes), groups = std::min(count, 2 * functions);
    if (count <= functions) return weights;
    // Neighbours form a group, since groups that are spread out would all have nearly the same means.
    Matrix means = Matrix::Zero(functions, groups);
    for (Index i = 0; i < count; ++i) {
      evaluate(nodes[i], values);
      means.col(i * groups / count) += weights[nodes[i]] * values;
    }
    const Vector before = means.row(0);
    means.array().rowwise() /= before.transpose().array();
    const Vector after = on_independent_columns(means, before);
    Vector change = Vector::Zero(functions);
    for (Index g = 0; g < groups; ++g) change += (after[g] - before[g]) * means.col(g);
    if (!(change.cwiseAbs().maxCoeff() < 1e-11 * before.sum())) return weights;
    for (Index i = 0; i < count; ++i)
      weights[nodes[i]] *= after[i * groups / count] / before[i * groups / count];
  }
}

}  // namespace subray
