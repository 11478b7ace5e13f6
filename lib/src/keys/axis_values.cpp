#include "keys/axis_values.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/words.hpp"

namespace subray {

AxisValues::AxisValues(const Setting& setting, const Interval& interval)
    : AxisValues(
          setting, [&](const Setting& given) { return interval.read(given); }, false) {}

AxisValues::AxisValues(const Setting& setting, const Key& key, const Settings& settings)
    : AxisValues(
          setting, [&](const Setting& given) { return settings.number(given, key); },
          key.quantity == Quantity::metres) {}

AxisValues::AxisValues(const Setting& setting, const Reader& read, bool in_metres)
    : dimension_(setting.is(Value::Type::list) || setting.is(Value::Type::table)), in_metres_(in_metres) {
  if (setting.is(Value::Type::table)) {
    read_range(setting, read);
    return;
  }
  for (const Setting& item : setting.items()) listed_.push_back(read(item));
  if (listed_.empty()) setting.refuse("the list is empty; it needs at least one number");
  count_ = std::ssize(listed_);
}

void AxisValues::read_range(const Setting& setting, const Reader& read) {
  const std::vector<std::string> known{"from", "to", "count", "spacing"};
  std::map<std::string, Setting> parts;
  for (const Setting& member : setting.members()) {
    const std::string name = lower_case(member.value().key);
    if (std::ranges::count(known, name) == 0) member.refuse(unknown_word("key", member.value().key, known));
    if (!parts.emplace(name, member).second) member.refuse("is given twice");
  }
  for (const char* needed : {"from", "to", "count"}) {
    if (!parts.contains(needed)) {
      setting.refuse(std::string("the range has no \"") + needed +
                     "\"; write { from = 0.1, to = 1, count = 10 }");
    }
  }
  range_ = true;
  listed_ = {read(parts.at("from")), read(parts.at("to"))};
  count_ = parts.at("count").whole_number(1, max_points);
  if (count_ == 1 && listed_[0] != listed_[1])
    parts.at("count").refuse("must be at least 2, since both ends are included");
  if (!std::isfinite(listed_[1] - listed_[0])) setting.refuse("the range is too wide for double precision");
  if (const auto spacing = parts.find("spacing"); spacing != parts.end()) {
    const std::string word = lower_case(spacing->second.text());
    if (word != "linear" && word != "log")
      spacing->second.refuse(unknown_word("spacing", word, {"linear", "log"}));
    logarithmic_ = word == "log";
    if (logarithmic_ && least() <= 0) spacing->second.refuse("log spacing needs from and to above 0");
  }
  decimals_ = DecimalRange(listed_[0], listed_[1], count_ - 1, logarithmic_);
}

double AxisValues::operator[](int64_t index) const {
  if (in_metres_) return short_decimal(unrounded(index));
  const std::optional<double> decimal = index > 0 && index < count_ - 1 ? decimals_.at(index) : std::nullopt;
  return decimal ? *decimal : unrounded(index);
}

double AxisValues::unrounded(int64_t index) const {
  if (!range_) return listed_[index];
  const double from = listed_[0], to = listed_[1];
  if (index == 0 || index == count_ - 1) return index == 0 ? from : to;
  // As NumPy's linspace and geomspace.
  const auto spread = [&](double a, double b) {
    return a + static_cast<double>(index) * ((b - a) / static_cast<double>(count_ - 1));
  };
  const double value =
      logarithmic_ ? std::pow(10, spread(std::log10(from), std::log10(to))) : spread(from, to);
  return std::clamp(value, std::min(from, to), std::max(from, to));
}

double AxisValues::least() const { return std::ranges::min(listed_); }

double AxisValues::most() const { return std::ranges::max(listed_); }

}  // namespace subray
