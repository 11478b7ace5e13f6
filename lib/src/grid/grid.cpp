#include "grid/grid.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"

namespace subray {

void Grid::move(ParameterSet& point, int64_t index, double (AxisValues::*value)(int64_t) const) const {
  for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis) {
    const int64_t count = axis->values.count();
    if (count == 1) continue;
    axis->set(point, (axis->values.*value)(index % count));
    index /= count;
  }
}

std::string Grid::describe(int64_t index) const {
  std::string text;
  for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis) {
    if (!axis->values.is_dimension()) continue;
    text.insert(0, fmt::format(", {} = {}", axis->name(), axis->values[index % axis->values.count()]));
    index /= axis->values.count();
  }
  return group + text;
}

ParameterSet Grid::extreme() const {
  ParameterSet point = base;
  for (const Axis& axis : axes) {
    const double least = axis.values.least(), most = axis.values.most();
    axis.set(point, std::abs(least) > std::abs(most) ? least : most);
  }
  return point;
}

const Axis* Grid::find_axis(const Key& key) const {
  const auto axis = std::ranges::find(axes, &key, &Axis::key);
  return axis == axes.end() ? nullptr : &*axis;
}

const Key* Grid::find_parameter(const std::string& label) const {
  Keys known = problem.named->list();
  if (const auto named = std::ranges::find(known, label, &Key::name); named != known.end()) return *named;
  if (std::ranges::count(dropped_names, label) > 0) return nullptr;
  Keys built_in = source_keys();
  std::erase_if(built_in, [](const Key* key) { return !key->estimable; });
  if (const Key* key = find_key(built_in, label)) return kind->takes(*key) ? key : nullptr;
  add_keys(known, built_in);
  throw InputError(unknown_word("parameter", label, key_names(known)));
}

size_t Sweep::grid_of(int64_t point) const {
  return std::ranges::upper_bound(grids, point, {}, &Grid::first) - grids.begin() - 1;
}

}  // namespace subray
