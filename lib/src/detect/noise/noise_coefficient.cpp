#include "detect/noise/noise_coefficient.hpp"

#include "base/cache.hpp"
#include "base/cancel.hpp"
#include "base/plan.hpp"
#include "detect/noise/output_likelihood.hpp"
#include "math/chebyshev.hpp"
#include "math/quadrature.hpp"

namespace subray {
namespace {

// Beyond exp of this many electrons, the output is Gaussian to 1e-12.
constexpr double gaussian_log_mean = 26;
// Less read noise than this confuses no two counts, down to the least mean.
constexpr double least_read_noise = 0.02;
// Each series spans a unit of ln m, and half a unit of the read noise's logarithm.
constexpr Index series_terms = 16;
constexpr double noise_span = 0.5;

// A range of outputs, in units of the gain, that stands for so many.
struct OutputRange {
  double from, to, copies = 1;
};

// Between two counts, and between none and one behind a gain, the likeliest n changes within a fraction of
// the noise.
std::vector<OutputRange> output_ranges(bool has_gain, double noise, double mean) {
  const double width = std::sqrt((has_gain ? 2 : 1) * mean + square(noise)),
               faint = std::sqrt(2 * std::max(0.0, -std::log(mean))),
               low = std::max(-9 * noise, mean - 9 * width),
               high = mean + 9 * width + (has_gain ? 40 : std::min(20.0, 3 + 20 * std::sqrt(mean)));
  std::vector<OutputRange> ranges;
  if (!has_gain && noise < 2) {
    // The integrand is a period of 1 times a wide bell.
    const double stride = mean > 150 ? std::floor(width / 1.6) : 1;
    for (double n = std::floor(low); n < high; n += stride) ranges.push_back({n, n + 1, stride});
    return ranges;
  }
  for (double from = low; from < high; from = ranges.back().to) {
    const bool near_zero = from < (faint + 8) * noise;
    ranges.push_back({from, from + 2 * (near_zero ? noise : std::hypot(noise, std::sqrt(2 * from + 1)))});
  }
  return ranges;
}

template <class Integrand>
double gauss_sum(const Integrand& integrand, double from, double to) {
  const Rule& rule = gauss_legendre(8);
  double sum = 0;
  for (Index k = 0; k < rule.nodes.size(); ++k)
    sum += rule.weights[k] * integrand(std::lerp(from, to, (1 + rule.nodes[k]) / 2));
  return sum * (to - from) / 2;
}

// The two halves are far better than their difference from the whole.
template <class Integrand>
double refined_sum(const Integrand& integrand, double from, double to, double whole, double allowed,
                   int halvings) {
  const double middle = (from + to) / 2, left = gauss_sum(integrand, from, middle),
               right = gauss_sum(integrand, middle, to);
  if (halvings == 0 || std::abs(left + right - whole) < allowed) return left + right;
  return refined_sum(integrand, from, middle, left, allowed, halvings - 1) +
         refined_sum(integrand, middle, to, right, allowed, halvings - 1);
}

// The coefficients of ln α: (term in the mean, term in the read noise).
Matrix coefficient_series(Electronics electronics, double log_mean, const Array& read_noises) {
  const Array means = chebyshev_nodes(log_mean, log_mean + 1, series_terms).exp();
  Matrix values(series_terms, read_noises.size());
  for (Index j = 0; j < values.cols(); ++j) {
    electronics.read_noise = read_noises[j];
    for (Index i = 0; i < values.rows(); ++i)
      values(i, j) = std::log(integrated_noise_coefficient(electronics, means[i]));
  }
  return outer_product(product(chebyshev_transform(values.rows()), values),
                       chebyshev_transform(values.cols()));
}

// Clenshaw's sum, at a share of the series' span.
template <class Term>
double chebyshev_sum(Index count, double share, const Term& term) {
  double next = 0, after = 0;
  for (Index n = count - 1; n > 0; --n) after = std::exchange(next, term(n) + (4 * share - 2) * next - after);
  return term(0) + (2 * share - 1) * next - after;
}

}  // namespace

// The score is E[n | z]/m - 1. The variance of n is that of this mean plus its own given z, so a bright
// detector has α = 1 - E[Var(n | z)]/m, which keeps more digits.
double integrated_noise_coefficient(const Electronics& electronics, double mean) {
  stop_if_cancelled();
  const bool has_gain = electronics.gain > 0;
  const double unit = electronics.step(), noise = electronics.read_noise / unit;
  if (!has_gain && noise < least_read_noise) return 1;
  if (std::log(mean) > gaussian_log_mean) return mean / electronics.variance(mean);
  const bool is_bright = mean > 4 * (1 + square(noise));
  const auto integrand = [&](double output) {
    const OutputLikelihood::Value value = OutputLikelihood(electronics, unit * output).at(mean);
    return std::exp(value.logarithm) *
           (is_bright ? value.electron_variance / mean : mean * value.slope * value.slope);
  };
  const std::vector<OutputRange> ranges = output_ranges(has_gain, noise, mean);
  std::vector<double> rough;
  double scale = is_bright ? 1 : 0;
  for (const auto& [from, to, copies] : ranges)
    scale += copies * rough.emplace_back(gauss_sum(integrand, from, to));
  double sum = noise == 0 && !is_bright ? mean * std::exp(-mean) : 0;
  for (size_t i = 0; i < ranges.size(); ++i) {
    const auto [from, to, copies] = ranges[i];
    sum += copies * refined_sum(integrand, from, to, rough[i], 1e-11 * scale / copies, 10);
  }
  return is_bright ? 1 - sum : sum;
}

Array noise_coefficients(std::span<const Electronics> detectors, const Array& means) {
  // A few distinct values, such as one for each arm, take a series each.
  constexpr size_t max_distinct = 16;
  std::vector<double> distinct;
  for (const Electronics& each : detectors) {
    if (distinct.size() <= max_distinct && std::ranges::count(distinct, each.read_noise) == 0)
      distinct.push_back(each.read_noise);
  }
  Array shares = Array::Ones(means.size());
  std::map<std::array<double, 4>, std::shared_ptr<const Matrix>> known;
  for (Index k = 0; k < means.size(); ++k) {
    const Electronics& own = detectors[k % detectors.size()];
    if (!own.is_noisy()) continue;
    const bool varies = distinct.size() > max_distinct && own.read_noise > 0;
    const double log_mean = std::log(std::max(means[k], least_mean)),
                 log_noise = varies ? std::log(own.read_noise) / noise_span : 0,
                 low_mean = std::floor(log_mean), low_noise = std::floor(log_noise);
    const std::array key{own.gain, varies ? -1 : own.read_noise, low_mean, low_noise};
    std::shared_ptr<const Matrix>& series = known[key];
    if (!series) {
      series = cached<Matrix>({"noise coefficient", {key.begin(), key.end()}}, [&] {
        return coefficient_series(
            own, low_mean,
            varies ? Array((noise_span * chebyshev_nodes(low_noise, low_noise + 1, series_terms)).exp())
                   : Array::Constant(1, own.read_noise));
      });
    }
    shares[k] = std::exp(chebyshev_sum(series->cols(), log_noise - low_noise, [&](Index j) {
      return chebyshev_sum(series_terms, log_mean - low_mean, [&](Index i) { return (*series)(i, j); });
    }));
  }
  return shares;
}

}  // namespace subray
