#include "information/exponents/exponents.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/errors.hpp"
#include "base/numbers.hpp"

namespace subray {
namespace {

// What rounding leaves between two forms of one state.
constexpr double rounding_exponent = 1e-27;

Exponents exponents_of(const Divergences& comparison, bool multinomial) {
  const double chernoff = comparison.chernoff(multinomial), finite = comparison.finite_relative_entropy();
  // Rounding leaves a trace of σ outside any range. No logarithm of a double would make that count.
  const bool outside =
      comparison.only_second() > 1e-11 * std::min(1.0, chernoff) + square(rounding_exponent) &&
      (comparison.only_second() > rounding_exponent || chernoff < rounding_exponent);
  return {chernoff, outside ? infinity : finite};
}

}  // namespace

double Exponents::difference(const Exponents& other) const {
  const auto relative = [](double a, double b) { return a == b ? 0 : std::abs(a - b) / std::min(a, b); };
  const double first = relative(chernoff, other.chernoff),
               second = relative(relative_entropy, other.relative_entropy);
  return std::isnan(first) || first > second ? first : second;
}

void BoundedDivergences::add(double weight, Amount p, Amount q, double sky, double difference) {
  const bool doubtful = p.most != p.value || q.most != q.value;
  if (doubtful && !doubtful_) most_ = least_;
  doubtful_ = doubtful_ || doubtful;
  least_.add(weight, p.value + sky, q.value + sky, difference);
  if (doubtful_) most_.add(weight, p.most + sky, q.most + sky, doubtful ? p.most - q.most : difference);
}

Exponents BoundedDivergences::exponents(bool multinomial) const {
  Exponents least = exponents_of(least_, multinomial);
  if (least.chernoff < rounding_exponent && doubtful_) return least;
  if (doubtful_) {
    const Exponents most = exponents_of(most_, multinomial);
    // Light that is faint but not absent keeps the entropy finite, and its logarithm is within some hundreds.
    if (most.relative_entropy < infinity)
      least.relative_entropy = least_.finite_relative_entropy() + 200 * least_.only_second();
    if (!(least.difference(most) <= exponent_tolerance / 2)) return {not_a_number, not_a_number};
  }
  return least;
}

void fail_exponents(const char* why) {
  throw PointError(fmt::format("the error exponents do not reach {:g} here: {}", exponent_tolerance, why));
}

}  // namespace subray
