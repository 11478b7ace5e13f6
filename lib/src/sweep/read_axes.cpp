// A grid's axes, in the order of the result's dimensions.
#include <fmt/format.h>

#include <algorithm>

#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

std::string_view units_of(Quantity quantity) {
  return quantity == Quantity::length ? "lambda/R" : quantity == Quantity::angle ? "rad" : "1";
}

// Source and placement come first, in a fixed order; the rest follow by name.
std::pair<std::ptrdiff_t, std::string_view> axis_rank(const Axis& axis) {
  constexpr auto leading = std::to_array<std::string_view>({"size", "eccentricity", "angle", "x0", "y0"});
  return {std::ranges::find(leading, axis.name) - leading.begin(), axis.name};
}

void add_axis(Grid& grid, Axis axis, const Setting* setting) {
  if (axis.values.count() > most_points / grid.points) {
    setting->refuse(
        fmt::format("with this axis the grid has more points than the limit of {} (10^8)", most_points));
  }
  grid.points *= axis.values.count();
  axis.set(grid.base, axis.values[0]);
  grid.axes.push_back(std::move(axis));
}

}  // namespace

void read_axes(Grid& grid, const GridSettings& settings, const ShapeKind& kind) {
  settings.require("size", "every grid needs one");
  for (const Key& key : grid_keys()) {
    if (key.takes != Key::Takes::axis) continue;
    const Setting* setting = settings.find(key.name);
    if (setting == nullptr && !(key.axis.stored_by_default && kind.takes(key.name))) continue;
    AxisValues values =
        setting != nullptr ? AxisValues(*setting, key.interval) : AxisValues(key.axis.slot(grid.base));
    add_axis(grid,
             {std::string(key.name), std::string(key.help), std::string(units_of(key.axis.quantity)),
              std::move(values), key.axis},
             setting);
  }
  std::ranges::sort(grid.axes, {}, axis_rank);
}

}  // namespace subray
