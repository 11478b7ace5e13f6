#include "information/bounds.hpp"

#include "base/numbers.hpp"
#include "base/plan.hpp"
#include "linalg/symmetric.hpp"

namespace subray {
namespace {

// Gaussian elimination of all parameters but one, the best determined first.
double information_left(const Matrix& information, Index kept, double singular_share, Matrix& work) {
  work = information;
  const Index count = work.rows();
  for (Index step = 1; step < count; ++step) {
    Index pivot = kept;
    double best = singular_share;
    for (Index i = 0; i < count; ++i) {
      if (i == kept || !(work(i, i) > best * information(i, i))) continue;
      pivot = i;
      best = work(i, i) / information(i, i);
    }
    if (pivot == kept) break;
    for (Index j = 0; j < count; ++j) {
      if (j != pivot) work.col(j) -= work(pivot, j) / work(pivot, pivot) * work.col(pivot);
    }
    work.col(pivot).setZero();
  }
  return work(kept, kept);
}

}  // namespace

Vector cramer_rao_bounds(const Matrix& information, double singular_share) {
  Vector bounds(information.rows());
  Matrix work;
  for (Index mu = 0; mu < bounds.size(); ++mu) {
    const double left =
        bounds.size() == 1 ? information(0, 0) : information_left(information, mu, singular_share, work);
    bounds[mu] = left > singular_share * information(mu, mu) ? 1 / left : infinity;
  }
  return bounds;
}

// With X the inverse, an error e in the elements changes X_μμ by up to e (Σ_ν |X_μν|)². A parameter past the
// rank is mimicked by the others, and harms those that take part in that.
Vector supported_bounds(const Matrix& information, const Vector& scale, double error) {
  Vector bounds = Vector::Constant(information.rows(), infinity);
  std::vector<Index> informed = all_indices(information.rows());
  std::erase_if(informed, [&](Index mu) { return !(information(mu, mu) > 0 && scale[mu] > 0); });
  if (informed.empty()) return bounds;
  error = std::max(error, least_information_share);
  const Vector units = scale(informed).cwiseSqrt().cwiseInverse();
  Matrix factor = units.asDiagonal() * information(informed, informed) * units.asDiagonal();
  // Nothing is known of how a parameter whose own information is lost in the error goes with the others.
  const bool has_lost = factor.diagonal().minCoeff() * least_support < error;
  const auto [rank, rows] = pivoted_cholesky(factor, error);
  Matrix inverse = Matrix::Identity(rank, rank);
  over_triangle(inverse, factor.topLeftCorner(rank, rank));
  const Array mimicry =
      product(factor.bottomLeftCorner(factor.rows() - rank, rank), inverse).colwise().squaredNorm();
  inverse = gram(inverse);
  for (Index i = 0; i < rank; ++i) {
    const double doubt = (error * square(inverse.col(i).lpNorm<1>()) + mimicry[i] / error) / inverse(i, i);
    if (doubt < 1)
      bounds[informed[rows[i]]] =
          doubt < least_support && !has_lost ? inverse(i, i) * square(units[rows[i]]) : not_a_number;
  }
  return bounds;
}

FisherSpectrum fisher_spectrum(const Matrix& information, const Vector& scale, double error) {
  auto [values, vectors] = eigensystem(information);
  vectors.rowwise().reverseInPlace();
  Array errors(values.size());
  for (Index k = 0; k < values.size(); ++k) {
    Index largest = 0;
    vectors.col(k).cwiseAbs().maxCoeff(&largest);
    if (vectors(largest, k) < 0) vectors.col(k) *= -1;
    errors[k] = error * square(vectors.col(k).cwiseAbs().dot(scale.cwiseSqrt())) +
                4 * epsilon * std::sqrt(as_double(values.size())) * values.maxCoeff();
  }
  return {values.reverse(), std::move(errors), std::move(vectors)};
}

}  // namespace subray
