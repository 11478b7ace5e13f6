#include "state/solvers/root_terms.hpp"

#include "base/numbers.hpp"

namespace subray {
namespace {

// A pair whose brighter direction is dark keeps the whole of its D_ij. `inside` has a column for each of
// `from`'s companions, those of its null space included.
void take_dark_limit(const Svd& from, const Svd& to, const Matrix& forward, Eigen::Map<Matrix> inside) {
  for (const Index i : to.negligible) {
    for (Index j = 0; j < inside.cols(); ++j) {
      if (j >= from.values.size() || from.values[j] <= to.values[i]) inside(i, j) = 2 * forward(i, j);
    }
  }
  for (const Index j : from.negligible) {
    for (Index i = 0; i < inside.rows(); ++i) {
      if (to.values[i] <= from.values[j]) inside(i, j) = 2 * forward(i, j);
    }
  }
}

}  // namespace

Matrix root_terms(const RootBlock& from, const RootBlock& to, const Thermal& thermal) {
  const Vector &left = to.factors.values, &right = from.factors.values;
  const Index count = std::ssize(from.derivatives), modes = to.factors.vectors.rows();
  const Index columns = from.factors.companions.cols();
  const Index inside = left.size() * columns, outside = left.size() < modes ? modes * columns : 0;
  Matrix terms(inside + outside, count);
  for (Index mu = 0; mu < count; ++mu) {
    const Matrix forward = inner_product(to.factors.vectors, from.derivatives[mu]);
    const Matrix backward = &from.factors == &to.factors
                                ? Matrix(forward.transpose())
                                : inner_product(to.derivatives[mu], from.factors.vectors);
    double* term = terms.col(mu).data();
    for (Index j = 0; j < right.size(); ++j) {
      for (Index i = 0; i < left.size(); ++i) {
        *term++ = (forward(i, j) * right[j] + backward(i, j) * left[i]) *
                  std::sqrt(2 / thermal.denominator(square(left[i]), square(right[j])));
      }
    }
    term = std::fill_n(term, left.size() * (columns - right.size()), 0.0);
    take_dark_limit(from.factors, to.factors, forward, {terms.col(mu).data(), left.size(), columns});
    if (outside == 0) continue;
    Eigen::Map<Matrix> rest(term, modes, columns);
    rest = from.derivatives[mu];
    multiply(to.factors.vectors, Side::plain, forward, Side::plain, rest, -2, 2);
    for (Index j = 0; thermal.any() && j < right.size(); ++j)
      rest.col(j) *= right[j] / std::sqrt(thermal.denominator(square(right[j]), 0));
    if (thermal.sky > 0) rest.rightCols(columns - right.size()).setZero();
  }
  return gram(terms);
}

}  // namespace subray
