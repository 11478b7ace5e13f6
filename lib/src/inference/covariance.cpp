#include "inference/covariance.hpp"

#include <Eigen/Cholesky>

#include "information/bounds.hpp"
#include "linalg/symmetric.hpp"

namespace subray {
namespace {

// Differences of a gradient hold about half the digits.
constexpr double observed_share = 1e-7;

// Information that changes the deviance by less than this across the whole box is none.
constexpr double min_effect = 1e-8;

Matrix covariance_from(const Matrix& whole, const Array& width, double min_share) {
  const Matrix information = significant(whole, width);
  Matrix covariance = generalised_inverse(information, min_share / 10);
  covariance.diagonal() = cramer_rao_bounds(information, min_share);
  return covariance;
}

}  // namespace

Matrix significant(Matrix information, const Array& width) {
  for (Index mu = 0; mu < width.size(); ++mu) {
    if (!(information(mu, mu) * square(width[mu]) > min_effect)) zero_parameter(information, mu);
  }
  return information;
}

Matrix generalised_inverse(const Matrix& information, double min_share) {
  const Vector units =
      (information.diagonal().array() > 1e-200).select(information.diagonal().array().rsqrt(), 0);
  if (units.size() == 1) return units.cwiseAbs2();
  const Matrix scaled = units.asDiagonal() * information * units.asDiagonal();
  // The inverse's trace bounds its largest eigenvalue, so this tells that no direction is to be left out.
  if (const Eigen::LLT<Matrix> factor(scaled); factor.info() == Eigen::Success) {
    const Matrix inverse = factor.solve(Matrix::Identity(units.size(), units.size()));
    if (inverse.trace() < 0.1 / min_share) return units.asDiagonal() * inverse * units.asDiagonal();
  }
  const Eigensystem correlation = eigensystem(scaled);
  const Vector roots = (correlation.values.array() > min_share).select(correlation.values.array().rsqrt(), 0);
  const Matrix half = units.asDiagonal() * correlation.vectors * roots.asDiagonal();
  return outer_product(half, half);
}

Index significant_rank(const Matrix& information, const Array& width) {
  const Matrix kept = significant(information, width);
  return std::lround(generalised_inverse(kept).cwiseProduct(kept).sum());
}

Matrix covariance_at(const Likelihood& likelihood, const Deviance& maximum) {
  const Array width = likelihood.box().width();
  Matrix expected = covariance_from(likelihood.expected_information(maximum), width, 1e-12);
  const Array variances = expected.diagonal();
  if ((variances < 1e4 * width.square()).all()) return expected;
  Matrix observed = covariance_from(likelihood.observed_information(maximum.values), width, observed_share);
  return (observed.diagonal().array() < variances / 100).any() ? observed : expected;
}

}  // namespace subray
