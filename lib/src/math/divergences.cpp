#include "math/divergences.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "base/numbers.hpp"

namespace subray {
namespace {

// (e^x - 1 - x)/x²
double curvature(double x) {
  if (std::abs(x) > 0.02) return (std::expm1(x) - x) / square(x);
  return 0.5 + x * (1.0 / 6 + x * (1.0 / 24 + x * (1.0 / 120 + x * (1.0 / 720 + x / 5040))));
}

// For s ≤ 1/2.
double chernoff_term(double q, double log_ratio, double s) {
  return q * s * square(log_ratio) * (curvature(log_ratio) - s * curvature(s * log_ratio));
}

}  // namespace

Divergences::Term Divergences::Term::of(double p, double q, double difference) {
  if (std::abs(difference) >= q / 2) {
    const double log_ratio = std::log(p / q);
    return {p, q, log_ratio, p - q - q * log_ratio};
  }
  const double log_ratio = std::log1p(difference / q);
  return {p, q, log_ratio, q * square(log_ratio) * curvature(log_ratio)};
}

double Divergences::Term::size() const { return (p + q) * std::min(1.0, square(log_ratio)); }

void Divergences::add(double weight, double p, double q, double difference) {
  constexpr double least = 1e-290;
  if (weight * p < least || weight * q < least) {
    (p > q ? only_first_ : only_second_) += weight * std::max(p, q);
    return;
  }
  if (weight * (p + q) < 1e-16 * size_) {
    faint_.emplace_back(weight * p, weight * q);
  } else {
    size_ += terms_.emplace_back(Term::of(weight * p, weight * q, weight * difference)).size();
  }
}

// The sum is concave in s, so Newton's method on its slope serves, within a bracket.
double Divergences::best_power(const std::vector<Term>& terms) const {
  double low = 0, high = 1, s = 0.5;
  for (int step = 0; step < 60; ++step) {
    double slope = only_first_ - only_second_, bend = 0;
    for (const auto& [p, q, log_ratio, entropy] : terms) {
      const double grown = std::expm1(s * log_ratio);
      slope += entropy - q * log_ratio * grown;
      bend += q * square(log_ratio) * (1 + grown);
    }
    if (slope == 0) break;
    (slope > 0 ? low : high) = s;
    const double next = s + slope / bend;
    if (std::abs(next - s) < 1e-9 || high - low < 1e-12) break;
    s = next > low && next < high ? next : (low + high) / 2;
  }
  return s;
}

// Where the overlap Σ p^s q^(1-s) is tiny, the sum above is 1 but for rounding. The overlap's logarithm is
// convex in s, and its slope is the mean log ratio, with the terms as weights.
double Divergences::least_overlap_power(const std::vector<Term>& terms) {
  double low = 0, high = 1, s = 0.5;
  for (int step = 0; step < 60; ++step) {
    double overlap = 0, first = 0, second = 0;
    for (const Term& term : terms) {
      const double own = term.q * std::exp(s * term.log_ratio);
      overlap += own;
      first += own * term.log_ratio;
      second += own * square(term.log_ratio);
    }
    if (first == 0) break;
    (first < 0 ? low : high) = s;
    const double mean = first / overlap, next = s - mean / (second / overlap - square(mean));
    if (std::abs(next - s) < 1e-10 || high - low < 1e-12) break;
    s = next > low && next < high ? next : (low + high) / 2;
  }
  return s;
}

double Divergences::chernoff(bool multinomial) const {
  double total = only_first_;
  for (const Term& term : terms_) total += term.p;
  // Far apart, the overlap itself is the small number, and every term counts.
  const bool apart = multinomial && size_ + only_first_ + only_second_ > total / 2;
  std::vector<Term> terms;
  const auto choose = [&](double share) {
    terms.clear();
    std::ranges::copy_if(terms_, std::back_inserter(terms),
                         [&](const Term& term) { return term.size() >= share * size_; });
  };
  // An error in s enters to second order.
  choose(apart ? 0 : 1e-10);
  for (size_t i = 0; apart && i < faint_.size(); ++i) {
    const auto [p, q] = faint_[i];
    terms.push_back(Term::of(p, q, p - q));
  }
  const double s = apart ? least_overlap_power(terms) : best_power(terms);
  if (!apart) choose(1e-15);
  double sum = s * only_first_ + (1 - s) * only_second_, overlap = 0;
  for (const auto& [p, q, log_ratio, entropy] : terms) {
    if (apart) overlap += q * std::exp(s * log_ratio);
    sum += s <= 0.5 ? chernoff_term(q, log_ratio, s) : chernoff_term(p, -log_ratio, 1 - s);
  }
  if (!multinomial) return sum;
  return -total * (apart && sum > total / 2 ? std::log(overlap / total) : std::log1p(-sum / total));
}

double Divergences::finite_relative_entropy() const {
  double sum = only_first_;
  for (const Term& term : terms_) sum += term.entropy;
  return sum;
}

double Divergences::sensitivity(double error) const {
  double change = 0;
  for (const Term& term : terms_) change += error * std::abs(term.p - term.q);
  return change > 0 ? change / (finite_relative_entropy() + only_second_) : 0;
}

}  // namespace subray
