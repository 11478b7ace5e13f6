// The values of a key that takes a number, a list or a range. A range is never written out.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "keys/decimal_range.hpp"
#include "keys/settings.hpp"

namespace subray {

inline constexpr int64_t max_points = 100'000'000;

class AxisValues {
 public:
  explicit AxisValues(double only) : listed_{only} {}
  // From plain numbers, and from numbers as people type them.
  AxisValues(const Setting& setting, const Interval& interval);
  AxisValues(const Setting& setting, const Key& key, const Settings& settings);

  // False for a plain number.
  bool is_dimension() const { return dimension_; }
  int64_t count() const { return count_; }
  double operator[](int64_t index) const;
  // A range's value as floating point gives it, such as 0.30000000000000004. Shards are cut by these, and
  // release 0.1.0 stored them.
  double unrounded(int64_t index) const;
  double least() const;
  double most() const;

 private:
  using Reader = std::function<double(const Setting&)>;

  AxisValues(const Setting& setting, const Reader& read, bool in_metres);
  void read_range(const Setting& setting, const Reader& read);

  std::vector<double> listed_;  // of a range: its ends
  DecimalRange decimals_;
  int64_t count_ = 1;
  bool dimension_ = false, range_ = false, logarithmic_ = false, in_metres_ = false;
};

}  // namespace subray
