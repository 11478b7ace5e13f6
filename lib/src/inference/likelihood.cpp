#include "inference/likelihood.hpp"

#include <algorithm>

#include "detect/noise/noise_coefficient.hpp"
#include "inference/covariance.hpp"

namespace subray {
namespace {

// Σ weight ∂P ∂Pᵀ over the outcomes, given the roots of the weights.
Matrix weighted_squares(const Probabilities& light, const Array& roots) {
  const Matrix slopes = roots.matrix().asDiagonal() * light.table.middleRows(1, light.parameters).transpose();
  Matrix sums(light.parameters, light.parameters);
  for (Index mu = 0; mu < sums.rows(); ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) sums(mu, nu) = sums(nu, mu) = slopes.col(mu).dot(slopes.col(nu));
  }
  return sums;
}

}  // namespace

// log1p keeps the digits near the maximum, where the terms nearly cancel.
double count_deviance(double count, double mean) {
  if (count == 0) return 2 * mean;
  return 2 * (mean - count -
              count * (2 * mean > count ? std::log1p((mean - count) / count) : std::log(mean / count)));
}

Likelihood::Likelihood(const CountModel& model, const SearchBox& box, const Array& outputs, double photons,
                       std::span<const Electronics> noisy)
    : model_(model),
      box_(box),
      outputs_(outputs),
      photons_(photons),
      noisy_(noisy),
      densities_(noisy.size()) {
  for (size_t k = 0; k < noisy.size(); ++k) {
    if (!noisy[k].is_noisy()) continue;
    auto& [density, highest] =
        densities_[k].emplace(OutputLikelihood(noisy[k], outputs[static_cast<Index>(k)]), 0);
    highest = density.highest();
  }
}

Deviance Likelihood::at(const Array& values, bool with_curvature) const {
  Deviance result{.values = values, .value = 0, .light = model_(values)};
  const Probabilities& light = result.light;
  const Array means = (photons_ * light.table.row(0).transpose().array()).max(least_mean);
  // The deviance's derivative by each mean, and the root of half its second one.
  Array slopes = 2 * (means - outputs_) / means, bends = outputs_.max(0).sqrt() / means, variances = means;
  for (Index k = 0; k < means.size(); ++k) {
    if (noisy_.empty() || !densities_[k]) {
      result.value += count_deviance(outputs_[k], means[k]);
      continue;
    }
    auto& [density, highest] = densities_[k].value();
    const OutputLikelihood::Value own = density.at(means[k]);
    result.value += 2 * (highest - own.logarithm);
    slopes[k] = -2 * own.slope;
    bends[k] = std::sqrt(std::max(-own.curvature, 0.0));
    variances[k] = noisy_[k].variance(means[k]);
  }
  result.gradient = photons_ * light.table.middleRows(1, values.size()).lazyProduct(slopes.matrix());
  result.information = noisy_.empty() && light.has_dark()
                           ? Matrix(photons_ * light.information())
                           : weighted_squares(light, photons_ * variances.rsqrt());
  if (with_curvature) result.curvature = weighted_squares(light, photons_ * bends);
  return result;
}

Matrix Likelihood::expected_information(const Deviance& point) const {
  if (noisy_.empty()) return point.information;
  const Array means = (photons_ * point.light.table.row(0).transpose().array()).max(least_mean);
  return weighted_squares(point.light, photons_ * (noise_coefficients(noisy_, means) / means).sqrt());
}

Matrix Likelihood::observed_information(const Array& values) const {
  Matrix curvature(values.size(), values.size());
  for (Index mu = 0; mu < values.size(); ++mu) {
    const double step = 1e-6 * (box_.high[mu] - box_.low[mu]);
    Array below = values, above = values;
    below[mu] = std::max(values[mu] - step, box_.low[mu]);
    above[mu] = std::min(values[mu] + step, box_.high[mu]);
    curvature.col(mu) = (at(above).gradient - at(below).gradient) / (above[mu] - below[mu]);
  }
  return (curvature + curvature.transpose()) / 4;
}

// An outcome that the model leaves dark adds nothing to the deviance, and fixing it costs the others nothing.
Index Likelihood::freedom(const Deviance& maximum, Index rank, bool multinomial) const {
  // In counts. It adds about a tenth to the deviance, where a bright one adds 1.
  constexpr double darkest_mean = 0.01;
  Array variances = photons_ * maximum.light.table.row(0).transpose();
  for (Index k = 0; k < std::ssize(noisy_); ++k) variances[k] = noisy_[k].variance(variances[k]);
  const Index lit = (variances >= darkest_mean).count();
  if (lit < variances.size()) {
    const Array roots = (variances >= darkest_mean).select(photons_ * variances.rsqrt(), 0);
    rank = std::min(rank, significant_rank(weighted_squares(maximum.light, roots), box_.width()));
  }
  return std::max<Index>(0, lit - (multinomial ? 1 : 0) - rank);
}

// For whole degrees of freedom the incomplete gamma function is a finite sum.
double chi_square_tail(double deviance, Index freedom) {
  if (freedom < 1) return not_a_number;
  const double x = std::max(deviance / 2, 1e-300), first = freedom % 2 == 0 ? 0 : 0.5;
  double sum = freedom % 2 == 0 ? 0 : std::erfc(std::sqrt(x));
  for (Index k = 0; k < freedom / 2; ++k) {
    const double power = first + static_cast<double>(k);
    sum += std::exp(power * std::log(x) - x - std::lgamma(power + 1));
  }
  return std::min(sum, 1.0);
}

}  // namespace subray
