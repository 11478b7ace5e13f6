#include "detect/noise/output_likelihood.hpp"

#include <algorithm>
#include <utility>

#include "base/numbers.hpp"
#include "base/plan.hpp"

namespace subray {
namespace {

// In standard deviations of n. The terms beyond are under 1e-18 of the largest.
constexpr double term_reach = 9.3;
// The terms are gathered again if those at an end hold more than this share of their sum.
constexpr double edge_share = 1e-13;
// Up to this many electrons, a recurrence gives the densities behind a gain.
constexpr double max_recurrence = 1000;

// ln Poisson(n | mean). A large n takes Stirling's series, about the mean (Loader, "Fast and accurate
// computation of binomial probabilities", 2000).
double log_poisson(double n, double mean, double log_mean) {
  static const auto log_factorials = [] {
    std::array<double, 128> table{};
    for (size_t k = 2; k < table.size(); ++k)
      table.at(k) = static_cast<double>(std::lgamma(static_cast<long double>(k) + 1));
    return table;
  }();
  if (n < as_double(log_factorials.size()))
    return n * log_mean - mean - log_factorials.at(static_cast<size_t>(n));
  const double v = (n - mean) / (n + mean), inverse = 1 / square(n);
  double deviance = (n - mean) * v;
  if (std::abs(v) > 0.1) {
    deviance = n * (std::log(n) - log_mean) + mean - n;
  } else {
    double power = 2 * n * v;
    for (int k = 3; k < 20; k += 2) deviance += (power *= v * v) / k;
  }
  return -deviance - std::log(two_pi * n) / 2 - (1.0 / 12 - inverse * (1.0 / 360 - inverse / 1260)) / n;
}

double log_gaussian(double distance, double width) {
  return -square(distance / width) / 2 - std::log(std::sqrt(two_pi) * width);
}

// Where t^k exp(-t - (t - output)²/2noise²) is largest.
double likeliest_charge(double k, double output, double noise) {
  const double centre = output - square(noise), root = std::sqrt(square(centre) + 4 * k * square(noise));
  return centre >= 0 ? (centre + root) / 2 : 2 * k * square(noise) / (root - centre);
}

// ln of the gamma density of a large shape k + 1, blurred by the noise. The trapezoid rule is exact on its
// peak.
double log_blurred_gamma(double k, double output, double noise) {
  constexpr int half = 14;
  const double peak = likeliest_charge(k, output, noise),
               step = 0.7 / std::sqrt(k / square(peak) + 1 / square(noise)),
               offset = noise < std::sqrt(k) ? square(noise) * (k - peak) / peak : peak - output;
  Eigen::Array<double, 2 * half + 1, 1> terms;
  for (int i = -half; i <= half; ++i)
    terms[half + i] =
        log_poisson(k, peak + i * step, std::log(peak + i * step)) + log_gaussian(offset + i * step, noise);
  return terms[half] + std::log(step * (terms - terms[half]).exp().sum());
}

// The same for each shape from 1 to `count`. With a = output - noise², those densities are proportional to
// M_k/k!, where M_k = ∫₀^∞ t^k N(t; a, noise²) dt and M_{k+1} = a M_k + k noise² M_{k-1}. For a < 0 that is
// stable only downwards.
std::vector<double> log_blurred_gammas(Index count, double output, double noise) {
  const double variance = square(noise), a = output - variance, x = -a / noise,
               root = std::sqrt(as_double(count));
  std::vector<double> logs(count + 1);  // first M_k/M_{k-1}, from 1
  if (x * root < 4) {
    const double tail = std::erfc(x / std::numbers::sqrt2) / 2;
    logs[0] = variance / 2 - output + std::log(tail);
    logs[1] = a + variance * std::exp(log_gaussian(a, noise)) / tail;
    for (Index k = 1; k < count; ++k) logs[k + 1] = a + as_double(k) * variance / logs[k];
  } else {
    const auto top = static_cast<Index>(square(root + 18 / x)) + 12;
    double ratio = likeliest_charge(as_double(top), output, noise);
    for (Index k = top; k > 0; --k) {
      ratio = as_double(k) * variance / (ratio - a);
      if (k <= count) logs[k] = ratio;
    }
    logs[0] = log_gaussian(output, noise) + std::log(variance / (ratio - a));
  }
  for (Index k = 1; k <= count; ++k) logs[k] = logs[k - 1] + std::log(logs[k] / as_double(k));
  return logs;
}

}  // namespace

OutputLikelihood::OutputLikelihood(const Electronics& electronics, double output)
    : has_gain_(electronics.gain > 0),
      output_(output / (has_gain_ ? electronics.gain : 1)),
      noise_(electronics.read_noise / (has_gain_ ? electronics.gain : 1)) {}

double OutputLikelihood::likeliest_electrons(double mean) const {
  if (has_gain_) {
    // n² = mean · charge, and the charge grows no faster than n.
    double n = std::max(1.0, std::sqrt(mean * std::max(output_, 0.0)));
    for (double before = -1; std::abs(n - before) > 0.05 * std::sqrt(1 + n);)
      before = std::exchange(n, std::sqrt(mean * likeliest_charge(std::max(n, 1.0), output_, noise_)));
    return n;
  }
  // Newton's method on n + ½ + noise² ln(n + ½) = sum, in ln(n + ½), from above.
  const double variance = square(noise_), sum = output_ + 0.5 + variance * std::log(mean);
  double n = std::max({1.0, std::min(sum, std::max(mean, output_ + 0.5))});
  for (double before = -1; n > 0.5 && std::abs(n - before) > 0.05 * std::min(1.0, noise_) + 4 * epsilon * n;)
    before = std::exchange(n, n * std::exp((sum - n - variance * std::log(n)) / (n + variance)));
  return std::max(0.0, n - 0.5);
}

void OutputLikelihood::set_log_densities(Index count) {
  const double last = first_ + stride_ * as_double(count - 1);
  const std::vector<double> recurred = has_gain_ && noise_ > 0 && first_ <= max_recurrence
                                           ? log_blurred_gammas(static_cast<Index>(last), output_, noise_)
                                           : std::vector<double>();
  const double log_output = has_gain_ && noise_ == 0 ? std::log(output_) : 0,
               log_peak = noise_ > 0 ? log_gaussian(0, noise_) : 0;
  terms_.resize(count);
  for (Index k = 0; k < count; ++k) {
    const double n = first_ + stride_ * as_double(k);
    if (noise_ == 0) {
      terms_[k] = n > 0 ? log_poisson(n - 1, output_, log_output) : -infinity;
    } else if (!has_gain_ || n == 0) {
      terms_[k] = log_peak - square((output_ - n) / noise_) / 2;
    } else {
      terms_[k] =
          recurred.empty() ? log_blurred_gamma(n - 1, output_, noise_) : recurred[static_cast<size_t>(n) - 1];
    }
  }
}

// Where n is spread widely, every few terms give the sum by the trapezoid rule.
void OutputLikelihood::gather_terms(double mean) {
  const double centre = likeliest_electrons(mean), spread = std::sqrt(centre + 1),
               below = has_gain_ ? term_reach * spread : term_reach * std::min(noise_, spread) + 1,
               above = std::min(term_reach * spread + 30, has_gain_ ? infinity : term_reach * noise_ + 2),
               narrowest = has_gain_ ? std::sqrt(centre / 2) : 1 / std::hypot(1 / spread, 1 / noise_);
  reference_ = mean;
  first_ = std::max(0.0, std::floor(centre - below));
  stride_ = first_ > 0 ? std::max(1.0, std::floor(narrowest / 1.6)) : 1;
  const auto count = static_cast<Index>((centre + above - first_) / stride_) + 2;
  set_log_densities(count);
  const double log_mean = std::log(mean);
  for (Index k = 0; k < count; ++k) terms_[k] += log_poisson(first_ + stride_ * as_double(k), mean, log_mean);
  Eigen::Map<Array> terms(terms_.data(), count);
  log_scale_ = terms.maxCoeff();
  terms = (terms - log_scale_ > -700).select((terms - log_scale_).max(-700).exp(), 0);
  log_scale_ += std::log(stride_);
  // The first three give the derivatives at a mean of 0.
  while (terms_.size() > 3 && terms_[terms_.size() - 2] < 1e-18 && terms_.back() < 1e-18) terms_.pop_back();
}

OutputLikelihood::Value OutputLikelihood::at(double mean) {
  mean = std::max(mean, least_mean);
  if (noise_ == 0 && output_ <= 0) return {-mean, -1, 0, 0};
  for (;; gather_terms(mean)) {
    if (terms_.empty()) continue;
    const double log_ratio = std::log(mean / reference_),
                 x = stride_ == 1 ? mean / reference_ : std::exp(stride_ * log_ratio);
    double sum = 0, slope = 0, half_bend = 0, last = terms_.back();
    for (auto term = terms_.rbegin(); term != terms_.rend(); ++term) {
      half_bend = half_bend * x + slope;
      slope = slope * x + sum;
      sum = sum * x + *term;
      last *= x;
    }
    const bool holds = sum > 1e-200 && sum < 1e200 && (x <= 1 || last < edge_share * x * sum) &&
                       (x >= 1 || first_ == 0 || terms_[0] < edge_share * sum) && x < 1e3;
    if (!holds && mean != reference_) continue;
    // The mean of k, and its variance less that mean.
    const double steps = x * slope / sum, excess = 2 * x * x * half_bend / sum - square(steps);
    return {log_scale_ + (reference_ - mean) + first_ * log_ratio + std::log(sum),
            (first_ - mean + stride_ * steps) / mean,
            (square(stride_) * excess + stride_ * (stride_ - 1) * steps - first_) / mean / mean,
            square(stride_) * (excess + steps)};
  }
}

// Newton's method, within the means that the slopes so far leave.
double OutputLikelihood::highest() {
  if (output_ < 1 && at(0).slope <= 0) return at(0).logarithm;
  double low = 0, high = infinity, mean = std::max(output_, 0.3);
  for (;;) {
    const Value value = at(mean);
    const double step = value.curvature < 0 ? -value.slope / value.curvature : infinity;
    if (std::abs(step * value.slope) < 1e-8 || high - low < 1e-12 * mean + 1e-14)
      return value.logarithm + (step < high - low ? step * value.slope / 2 : 0);
    (value.slope > 0 ? low : high) = mean;
    mean = mean + step > low && mean + step < high ? mean + step
           : high < infinity                       ? (low + high) / 2
                                                   : 2 * mean;
  }
}

}  // namespace subray
