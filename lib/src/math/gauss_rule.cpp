#include "math/gauss_rule.hpp"

#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "linalg/symmetric.hpp"

namespace subray {
namespace {

// Lanczos: columns of `basis` become sqrt(w) times the orthonormal polynomials. Gives how many there are.
// The rule alone survives their loss of orthogonality; its derivatives do not.
SUBRAY_VECTORISED Index lanczos(const double* nodes, Matrix& basis, Matrix& jacobi, bool reorthogonalise) {
  const Index length = basis.rows();
  for (Index j = 0;; ++j) {
    const double* own = &basis(0, j);
    double* __restrict next = &basis(0, j + 1);
    for (Index k = 0; k < length; ++k) next[k] = nodes[k] * own[k];
    if (j > 0) add_scaled(next, -jacobi(j, j - 1), &basis(0, j - 1), length);
    jacobi(j, j) = dot(own, next, length);
    if (j + 1 == jacobi.rows()) return j + 1;
    add_scaled(next, -jacobi(j, j), own, length);
    for (Index i = 0; reorthogonalise && i <= j; ++i)
      add_scaled(next, -dot(&basis(0, i), next, length), &basis(0, i), length);
    const double norm = std::sqrt(dot(next, next, length));
    if (norm < 1e-14) return j + 1;
    jacobi(j + 1, j) = norm;
    for (Index k = 0; k < length; ++k) next[k] *= 1 / norm;
  }
}

}  // namespace

MovingRule compressed(MovingRule fine, int count) {
  if (fine.nodes.size() <= count) return fine;
  const Index parameters = fine.log_derivative.cols();
  const double mass = fine.weights.sum();
  Matrix basis(fine.nodes.size(), count + 1), jacobi = Matrix::Zero(count, count);
  basis.col(0) = (fine.weights / mass).sqrt();
  const Index found = lanczos(fine.nodes.data(), basis, jacobi, parameters > 0);
  const Eigensystem roots = eigensystem(jacobi.topLeftCorner(found, found));
  MovingRule rule{roots.values, mass * roots.vectors.row(0).transpose().array().square(),
                  Matrix(found, parameters), Matrix(found, parameters)};
  if (parameters == 0) return rule;

  // Hermite interpolation on the new nodes. Column j is the Lagrange polynomial ℓ_j² times w/w_j.
  const Matrix shares = product(basis.leftCols(found), roots.vectors).cwiseAbs2();
  for (Index j = 0; j < found; ++j) {
    double slope = 0;
    for (Index i = 0; i < found; ++i)
      slope += i == j || rule.nodes[i] == rule.nodes[j] ? 0 : 1 / (rule.nodes[j] - rule.nodes[i]);
    for (Index mu = 0; mu < parameters; ++mu) {
      const Array weighted = shares.col(j).array() * fine.log_derivative.col(mu).array();
      rule.velocity(j, mu) = (weighted * (fine.nodes - rule.nodes[j])).sum();
      rule.log_derivative(j, mu) = weighted.sum() - 2 * slope * rule.velocity(j, mu);
    }
  }
  return rule;
}

Matrix orthonormal_polynomials(const Array& nodes, const Array& start, Index count, const Array& places,
                               const Array& factors) {
  // Scaled to [-1, 1], where the test for an exhausted measure is meant to apply.
  const double middle = (nodes.maxCoeff() + nodes.minCoeff()) / 2, half = nodes.maxCoeff() - middle,
               norm = start.matrix().norm();
  const Array scaled = (nodes - middle) / half, wanted = (places - middle) / half;
  Matrix basis(nodes.size(), count + 1), jacobi = Matrix::Zero(count, count),
                                         values = Matrix::Zero(places.size(), count);
  basis.col(0) = start / norm;
  const Index found = lanczos(scaled.data(), basis, jacobi, false);
  values.col(0) = factors / norm;
  for (Index n = 1; n < found; ++n) {
    values.col(n) = (wanted - jacobi(n - 1, n - 1)) * values.col(n - 1).array() / jacobi(n, n - 1);
    if (n > 1) values.col(n) -= jacobi(n - 1, n - 2) / jacobi(n, n - 1) * values.col(n - 2);
  }
  return values;
}

}  // namespace subray
