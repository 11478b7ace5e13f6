// The short decimals in a range: 0.3 where floating point gives 0.30000000000000004.
//
// The ends are taken as the decimals that were typed, and the range is followed in whole numbers. So a value
// is found only if it truly is a decimal of at most 15 digits; nothing is rounded to become one.
#pragma once

#include <cstdint>
#include <optional>

namespace subray {

class DecimalRange {
 public:
  DecimalRange() = default;
  DecimalRange(double from, double to, int64_t steps, bool logarithmic);

  // The double nearest to the value after this many steps, if that is a short decimal. There are none where
  // the steps are so fine that mending some values could put them out of order with the rest.
  std::optional<double> at(int64_t index) const;

 private:
  __extension__ using Wide = __int128;

  // rest × 2^twos × 5^fives
  struct Factors {
    int64_t rest = 1;
    int twos = 0, fives = 0;
  };

  static Factors factors_of(int64_t digits, int exponent);
  static std::optional<double> short_decimal(Wide digits, int twos, int fives);
  void prepare_linear(double from, double to);
  void prepare_logarithmic(double from, double to);

  enum class Kind { none, only_zero, linear, logarithmic } kind_ = Kind::none;
  double from_ = 0, to_ = 0;
  int64_t steps_ = 1;

  // Linear: the ends in units of 10^exponent_.
  Wide first_ = 0, last_ = 0;
  int exponent_ = 0;
  Factors of_steps_;

  // Logarithmic: each stride_ steps multiply start_ by ratio_ / divisor_.
  Factors start_, ratio_;
  int64_t divisor_ = 1, stride_ = 1;
};

}  // namespace subray
