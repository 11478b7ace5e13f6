#include "state/solvers/root_terms.hpp"

#include "base/numbers.hpp"

namespace subray {

Matrix root_terms(const RootBlock& from, const RootBlock& to, const Thermal& thermal) {
  const Vector &left = to.factors.values, &right = from.factors.values;
  const Index count = std::ssize(from.derivatives), modes = to.factors.vectors.rows();
  const Index inside = left.size() * right.size(), outside = left.size() < modes ? modes * right.size() : 0;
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
    if (outside == 0) continue;
    Eigen::Map<Matrix> rest(term, modes, right.size());
    rest = from.derivatives[mu];
    multiply(to.factors.vectors, Side::plain, forward, Side::plain, rest, -2, 2);
    for (Index j = 0; thermal.any() && j < right.size(); ++j)
      rest.col(j) *= right[j] / std::sqrt(thermal.denominator(square(right[j]), 0));
  }
  return gram(terms);
}

}  // namespace subray
