#include "sweep/grid.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace subray {

void Grid::move(Point& point, int64_t index, double (AxisValues::*value)(int64_t) const) const {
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
    text.insert(0, fmt::format(", {} = {}", axis->name, axis->values[index % axis->values.count()]));
    index /= axis->values.count();
  }
  return group + text;
}

Point Grid::extreme() const {
  Point point = base;
  for (const Axis& axis : axes) {
    const double least = axis.values.least(), most = axis.values.most();
    axis.set(point, std::abs(least) > std::abs(most) ? least : most);
  }
  return point;
}

size_t Sweep::grid_of(int64_t point) const {
  return std::ranges::upper_bound(grids, point, {}, &Grid::first) - grids.begin() - 1;
}

}  // namespace subray
