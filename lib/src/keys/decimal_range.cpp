#include "keys/decimal_range.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "base/words.hpp"

namespace subray {
namespace {

// Every decimal of 15 digits has a double of its own.
constexpr int64_t digits_bound = 1'000'000'000'000'000;

// digits × 10^exponent
struct Decimal {
  int64_t digits = 0;
  int exponent = 0;
};

std::optional<Decimal> typed_decimal(double value) {
  std::string text = fmt::format("{:.14e}", value);
  if (parse_number(text) != value) return std::nullopt;
  std::erase(text, '.');
  Decimal decimal{std::stoll(text), std::stoi(text.substr(text.find('e') + 1)) - 14};
  for (; decimal.digits != 0 && decimal.digits % 10 == 0; decimal.digits /= 10) ++decimal.exponent;
  return decimal;
}

std::optional<double> nearest_double(Decimal decimal) {
  // Up to 10^22 the powers are exact, so that one operation rounds correctly.
  static constexpr auto powers = [] {
    std::array<double, 23> table{1};
    for (size_t i = 1; i < table.size(); ++i) table[i] = 10 * table[i - 1];
    return table;
  }();
  const int places = std::abs(decimal.exponent);
  if (places >= std::ssize(powers))
    return parse_number(fmt::format("{}e{}", decimal.digits, decimal.exponent));
  const auto digits = static_cast<double>(decimal.digits);
  return decimal.exponent < 0 ? digits / powers[places] : digits * powers[places];
}

std::optional<int64_t> whole_root(int64_t number, int degree) {
  const int64_t root = std::llround(std::pow(static_cast<double>(number), 1.0 / degree));
  for (int i = 0; i < degree; ++i, number /= root) {
    if (number % root != 0) return std::nullopt;
  }
  return number == 1 ? std::optional(root) : std::nullopt;
}

}  // namespace

DecimalRange::DecimalRange(double from, double to, int64_t steps, bool logarithmic)
    : from_(from), to_(to), steps_(steps) {
  const double low = logarithmic ? std::log(from) : from, high = logarithmic ? std::log(to) : to;
  const double scale = std::max(std::abs(low), std::abs(high)) + (logarithmic ? 1 : 0);
  const double rounding = 16 * std::numeric_limits<double>::epsilon() * scale;
  if (steps < 2 || !(std::abs(high - low) / static_cast<double>(steps) > rounding)) return;
  logarithmic ? prepare_logarithmic(from, to) : prepare_linear(from, to);
}

DecimalRange::Factors DecimalRange::factors_of(int64_t digits, int exponent) {
  Factors factors{digits, exponent, exponent};
  for (; factors.rest % 2 == 0; factors.rest /= 2) ++factors.twos;
  for (; factors.rest % 5 == 0; factors.rest /= 5) ++factors.fives;
  return factors;
}

std::optional<double> DecimalRange::short_decimal(Wide digits, int twos, int fives) {
  if (digits == 0) return 0.0;
  for (; twos < fives && digits % 2 == 0; digits /= 2) ++twos;
  for (; fives < twos && digits % 5 == 0; digits /= 5) ++fives;
  for (; digits % 10 == 0; digits /= 10) ++twos, ++fives;
  const auto is_short = [&] { return -digits_bound < digits && digits < digits_bound; };
  for (; twos > fives && is_short(); --twos) digits *= 2;
  for (; fives > twos && is_short(); --fives) digits *= 5;
  return is_short() ? nearest_double({static_cast<int64_t>(digits), twos}) : std::nullopt;
}

void DecimalRange::prepare_linear(double from, double to) {
  kind_ = Kind::only_zero;
  // An end such as 1e-30, which stands in for 0, is lost in the rounding of every other value.
  const double negligible = 1e-17 * std::abs(to - from) / static_cast<double>(steps_);
  const auto first = typed_decimal(std::abs(from) < negligible ? 0 : from),
             last = typed_decimal(std::abs(to) < negligible ? 0 : to);
  if (!first || !last) return;
  exponent_ = first->digits == 0  ? last->exponent
              : last->digits == 0 ? first->exponent
                                  : std::min(first->exponent, last->exponent);
  for (const auto& [end, units] : {std::pair(*first, &first_), std::pair(*last, &last_)}) {
    *units = end.digits;
    for (int exponent = end.exponent; exponent > exponent_; --exponent) {
      // Room for the product with the number of steps.
      if (std::abs(static_cast<double>(*units *= 10)) > 1e29) return;
    }
  }
  of_steps_ = factors_of(steps_, 0);
  kind_ = Kind::linear;
}

// The values are rational at the multiples of steps / degree, for the highest rational root of to / from.
void DecimalRange::prepare_logarithmic(double from, double to) {
  const auto first = typed_decimal(from), last = typed_decimal(to);
  if (!first || !last) return;
  start_ = factors_of(first->digits, first->exponent);
  const Factors end = factors_of(last->digits, last->exponent);
  const int twos = end.twos - start_.twos, fives = end.fives - start_.fives;
  const int64_t common = std::gcd(start_.rest, end.rest);
  // No short decimal holds another prime more than 31 times.
  for (int degree = std::max({std::abs(twos), std::abs(fives), 31}); degree > 1; --degree) {
    if (steps_ % degree != 0 || twos % degree != 0 || fives % degree != 0) continue;
    const auto above = whole_root(end.rest / common, degree),
               below = whole_root(start_.rest / common, degree);
    if (!above || !below) continue;
    ratio_ = {*above, twos / degree, fives / degree};
    divisor_ = *below;
    stride_ = steps_ / degree;
    kind_ = Kind::logarithmic;
    return;
  }
}

std::optional<double> DecimalRange::at(int64_t index) const {
  if (kind_ == Kind::linear) {
    const Wide sum = first_ * (steps_ - index) + last_ * index;
    if (sum % of_steps_.rest != 0) return std::nullopt;
    return short_decimal(sum / of_steps_.rest, exponent_ - of_steps_.twos, exponent_ - of_steps_.fives);
  }
  if (kind_ == Kind::logarithmic && index % stride_ == 0) {
    const auto strides = static_cast<int>(index / stride_);
    int64_t rest = start_.rest;
    for (int i = 0; i < strides; ++i) rest = rest / divisor_ * ratio_.rest;
    return short_decimal(rest, start_.twos + strides * ratio_.twos, start_.fives + strides * ratio_.fives);
  }
  // Ends such as -π and π are no short decimals, but may still have 0 between them.
  const bool zero = kind_ == Kind::only_zero &&
                    from_ / static_cast<double>(index) == -to_ / static_cast<double>(steps_ - index);
  return zero ? std::optional(0.0) : std::nullopt;
}

}  // namespace subray
