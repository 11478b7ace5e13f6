#include "inference/likelihood.hpp"

#include <algorithm>

#include "inference/covariance.hpp"

namespace subray {

Deviance Likelihood::at(const Array& values, bool with_curvature) const {
  const Probabilities light = model_(values);
  Deviance result{values, 0, Vector::Zero(values.size()), photons_ * light.information()};
  for (Index k = 0; k < counts_.size(); ++k) {
    const double mean = std::max(photons_ * light.table(0, k), 1e-100), count = counts_[k],
                 excess = mean - count;
    // log1p keeps the digits near the maximum, where the terms nearly cancel.
    result.value += 2 * (count == 0 ? mean
                                    : excess - count * (2 * mean > count ? std::log1p(excess / count)
                                                                         : std::log(mean / count)));
    result.gradient += (2 * photons_ * excess / mean) * light.table.col(k).segment(1, values.size());
  }
  if (with_curvature) {
    const Vector weights = counts_.sqrt() / light.table.row(0).transpose().array().max(1e-100);
    const Matrix slopes = light.table.middleRows(1, values.size()) * weights.asDiagonal();
    result.curvature = outer_product(slopes, slopes);
  }
  return result;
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
Index Likelihood::freedom(const Array& values, Index rank, bool multinomial) const {
  constexpr double darkest_mean =
      0.01;  // counts; it adds about a tenth to the deviance, where a bright one adds 1
  const Probabilities light = model_(values);
  Matrix information = Matrix::Zero(values.size(), values.size());
  Index lit = 0;
  for (Index k = 0; k < light.outcomes(); ++k) {
    if (photons_ * light.table(0, k) < darkest_mean) continue;
    ++lit;
    const Vector slopes = light.table.col(k).segment(1, values.size());
    information += photons_ / light.table(0, k) * slopes * slopes.transpose();
  }
  if (lit < light.outcomes()) rank = std::min(rank, significant_rank(information, box_.width()));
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
