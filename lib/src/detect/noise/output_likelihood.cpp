#include "detect/noise/output_likelihood.hpp"

#include <algorithm>
#include <utility>

#include "base/numbers.hpp"
#include "base/plan.hpp"
#include "base/simd.hpp"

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
// stable only downwards. Returns the logarithm of the first, and then each one's ratio to the one before.
std::vector<double> blurred_gamma_ratios(Index count, double output, double noise) {
  const double variance = square(noise), a = output - variance, x = -a / noise,
               root = std::sqrt(as_double(count));
  std::vector<double> ratios(count + 1);  // first M_k/M_{k-1}, from 1
  if (x * root < 4) {
    const double tail = std::erfc(x / std::numbers::sqrt2) / 2;
    ratios[0] = variance / 2 - output + std::log(tail);
    ratios[1] = a + variance * std::exp(log_gaussian(a, noise)) / tail;
    for (Index k = 1; k < count; ++k) ratios[k + 1] = a + as_double(k) * variance / ratios[k];
  } else {
    const auto top = static_cast<Index>(square(root + 18 / x)) + 12;
    double ratio = likeliest_charge(as_double(top), output, noise);
    for (Index k = top; k > 0; --k) {
      ratio = as_double(k) * variance / (ratio - a);
      if (k <= count) ratios[k] = ratio;
    }
    ratios[0] = log_gaussian(output, noise) + std::log(variance / (ratio - a));
  }
  for (Index k = 1; k <= count; ++k) ratios[k] /= as_double(k);
  return ratios;
}

// The logarithms of those densities. Runs of ratios share a logarithm up to the shape `first`, and the values
// there are left out.
std::vector<double> log_blurred_gammas(Index first, Index count, double output, double noise) {
  std::vector<double> logs = blurred_gamma_ratios(count, output, noise);
  double sum = logs[0], product = 1;
  for (Index k = 1; k <= count; ++k) {
    product *= logs[k];
    if (k + 1 >= first || !(product > 1e-100 && product < 1e100))
      logs[k] = sum += std::log(std::exchange(product, 1));
  }
  return logs;
}

// With t_k = terms[k] xᵏ: Σ t_k, Σ k t_k, Σ k (k - 1) t_k, and the last t_k. Four chains of powers run side
// by side.
SUBRAY_VECTORISED std::array<double, 4> power_sums(const std::vector<double>& terms, double x) {
  const double step = square(square(x));
  Pack powers = {1, x, x * x, x * x * x}, k = {0, 1, 2, 3}, sums = {}, firsts = {}, seconds = {};
  size_t at = 0;
  for (; at + pack_size < terms.size(); at += pack_size, powers *= step, k += pack_size) {
    const Pack own = load(&terms[at]) * powers;
    sums += own;
    firsts += k * own;
    seconds += k * (k - 1) * own;
  }
  std::array<double, 4> found{total(sums), total(firsts), total(seconds), 0};
  for (int lane = 0; at < terms.size(); ++at, ++lane) {
    const double own = terms[at] * powers[lane];
    found = {found[0] + own, found[1] + k[lane] * own, found[2] + k[lane] * (k[lane] - 1) * own, own};
  }
  return found;
}

}  // namespace

OutputLikelihood::OutputLikelihood(const Electronics& electronics, double output)
    : has_gain_(electronics.gain > 0),
      output_(output / electronics.step()),
      noise_(electronics.read_noise / electronics.step()) {}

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

void OutputLikelihood::set_terms_by_logarithms(Index count) {
  const double last = first_ + stride_ * as_double(count - 1);
  const std::vector<double> recurred =
      has_gain_ && noise_ > 0 && first_ <= max_recurrence
          ? log_blurred_gammas(static_cast<Index>(first_), static_cast<Index>(last), output_, noise_)
          : std::vector<double>();
  const double log_mean = std::log(reference_), log_output = has_gain_ && noise_ == 0 ? std::log(output_) : 0,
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
    terms_[k] += log_poisson(n, reference_, log_mean);
  }
  Eigen::Map<Array> terms(terms_.data(), count);
  log_scale_ = terms.maxCoeff();
  terms = (terms - log_scale_ > -700).select((terms - log_scale_).max(-700).exp(), 0);
  log_scale_ += std::log(stride_);
}

// So few electrons cannot make the products overflow.
void OutputLikelihood::set_terms_by_ratios(Index count) {
  const std::vector<double> ratios = blurred_gamma_ratios(count, output_, noise_);
  terms_.resize(count);
  terms_[1] = 1;
  for (Index n = 2; n < count; ++n) terms_[n] = terms_[n - 1] * (ratios[n - 1] * reference_ / as_double(n));
  auto lit = Eigen::Map<Array>(terms_.data(), count).tail(count - 1);
  const double log_none = log_gaussian(output_, noise_), log_one = ratios[0] + std::log(reference_),
               highest = std::max(log_none, log_one + std::log(lit.maxCoeff()));
  terms_[0] = std::exp(log_none - highest);
  lit *= std::exp(log_one - highest);
  log_scale_ = highest - reference_;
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
  if (has_gain_ && noise_ > 0 && first_ == 0) {
    set_terms_by_ratios(count);
  } else {
    set_terms_by_logarithms(count);
  }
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
    const auto [sum, first_moment, second_moment, last] = power_sums(terms_, x);
    const bool holds = sum > 1e-200 && sum < 1e200 && (x <= 1 || last < edge_share * sum) &&
                       (x >= 1 || first_ == 0 || terms_[0] < edge_share * sum) && x < 1e3;
    // The mean of k, and its variance less that mean.
    const double steps = first_moment / sum, excess = second_moment / sum - square(steps);
    // A smaller mean narrows the terms, and the trapezoid rule needs a width of over a step.
    if (mean != reference_ && !(holds && (stride_ == 1 || excess + steps > 1.7))) continue;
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
