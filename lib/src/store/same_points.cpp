#include "store/same_points.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/words.hpp"

namespace subray {
namespace {

// Two ranges reach the same number by different roundings.
constexpr double range_rounding = 1e-14;

// The values of an axis, for looking up.
class ValueIndex {
 public:
  explicit ValueIndex(const Axis& axis) : most_(axis.key->limits.most) {
    sorted_.reserve(axis.values.count());
    for (int64_t i = 0; i < axis.values.count(); ++i) sorted_.emplace_back(axis.values[i], i);
    std::ranges::sort(sorted_);
  }

  // -1 if it is not there.
  int64_t find(double value) const {
    const auto above = std::ranges::lower_bound(sorted_, value, {}, &std::pair<double, int64_t>::first);
    if (above != sorted_.end() && above->first == value) return above->second;
    // Near the end of its range, as for a fraction of 1 - 1e-12, a number matters by its distance from there.
    const double slack = std::isfinite(value) ? range_rounding * std::min(std::abs(value), most_ - value) : 0;
    if (above != sorted_.end() && above->first - value <= slack) return above->second;
    if (above != sorted_.begin() && value - std::prev(above)->first <= slack) return std::prev(above)->second;
    return -1;
  }

 private:
  double most_;
  std::vector<std::pair<double, int64_t>> sorted_;
};

const Axis* axis_named(const Grid& grid, std::string_view name) {
  const auto axis = std::ranges::find(grid.axes, name, &Axis::name);
  return axis == grid.axes.end() ? nullptr : &*axis;
}

int64_t stride_of(const Grid& grid, const Axis& axis) {
  int64_t stride = 1;
  for (const Axis* later = &grid.axes.back(); later != &axis; --later) stride *= later->values.count();
  return stride;
}

}  // namespace

Meaning meaning_of(const Grid& grid, std::string_view input_hashes) {
  Meaning meaning = grid.fixed_keys;
  meaning["shape"] = grid.kind->name;
  meaning["unit"] = grid.unit.name;
  meaning["tolerance"] = fmt::format("{}", grid.problem.tolerance);
  // Their order enters a simulation's random numbers.
  meaning["parameters"] = fmt::format("{}", key_names(grid.problem.named->list()));
  meaning["estimate"] = fmt::format("{}{}", grid.parameter_labels, grid.parameter_units);
  meaning["measure"] = fmt::format("{}", grid.measurement_labels);
  // An axis can change a default, as that of `remainder`, by being given at all.
  std::string& detectors = meaning["the set of detectors"];
  for (const MeasurementPointer& measurement : grid.problem.measurements) {
    const auto* counter = measurement->as_counter();
    detectors += fmt::format("{} {},", measurement->traits().outcomes,
                             counter != nullptr && counter->counts_all_light());
  }
  std::string& datasets = meaning["the set of datasets"];
  for (const Field& field : row_layout(grid).fields)
    datasets += fmt::format("{} {},", field.name, field.size);

  // Whatever key reads a file, the name stands in its text.
  constexpr size_t name_start = 66;
  for (const std::string_view line : split(input_hashes, '\n')) {
    if (line.size() <= name_start) continue;
    const std::string_view name = line.substr(name_start);
    if (std::ranges::any_of(grid.fixed_keys,
                            [&](const auto& key) { return key.second.find(name) != key.second.npos; }))
      meaning[fmt::format("the input file {}", name)] = line;
  }
  return meaning;
}

std::string first_difference(const Meaning& one, const Meaning& other) {
  const auto [own, others] = std::ranges::mismatch(one, other);
  if (own == one.end()) return others == other.end() ? "" : others->first;
  return others == other.end() ? own->first : std::min(own->first, others->first);
}

PointMap::PointMap(const Grid& from, const Grid& to) {
  for (const Axis& axis : from.axes) {
    const Axis* own = axis_named(to, axis.name());
    const ValueIndex values(own != nullptr ? *own
                                           : Axis{axis.key, axis.units, AxisValues(axis.key->fallback)});
    const int64_t stride = own != nullptr ? stride_of(to, *own) : 0;
    std::vector<int64_t>& offsets = offsets_.emplace_back(axis.values.count());
    for (int64_t i = 0; i < axis.values.count(); ++i) {
      const int64_t place = values.find(axis.values[i]);
      offsets[i] = place < 0 ? -1 : place * stride;
    }
    if (std::ranges::max(offsets) < 0) disjoint_axis_ = axis.name();
  }
  for (const Axis& axis : to.axes) {
    if (axis_named(from, axis.name()) != nullptr) continue;
    const int64_t place = ValueIndex(axis).find(axis.key->fallback);
    if (place < 0) disjoint_axis_ = axis.name();
    start_ += place * stride_of(to, axis);
  }
}

int64_t PointMap::operator[](int64_t index) const {
  if (!disjoint_axis_.empty()) return -1;
  int64_t found = start_;
  for (auto offsets = offsets_.rbegin(); offsets != offsets_.rend(); ++offsets) {
    const int64_t offset = (*offsets)[index % std::ssize(*offsets)];
    if (offset < 0) return -1;
    found += offset;
    index /= std::ssize(*offsets);
  }
  return found;
}

}  // namespace subray
