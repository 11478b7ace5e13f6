#include "commands/compute/grid_layout.hpp"

#include <fmt/format.h>

#include "commands/compute/frame_pictures.hpp"
#include "commands/compute/pupil_pictures.hpp"

namespace subray {

std::vector<int64_t> GridLayout::shape() const {
  std::vector<int64_t> extents;
  for (const AxisLayout& axis : axes) {
    if (axis.dimension) extents.push_back(axis.count);
  }
  return extents;
}

Attributes::value_type GridLayout::axis_keys() const {
  std::string names;
  for (const AxisLayout& axis : axes) names += (names.empty() ? "" : " ") + axis.name;
  return {"axis_keys", names};
}

GridLayout layout_of(const Grid& grid) {
  GridLayout layout{grid.group,
                    {{"source_shape", std::string(grid.kind->name)},
                     {"tolerance", fmt::format("{}", grid.problem.tolerance)}},
                    {},
                    row_layout(grid),
                    grid.parameter_units,
                    {grid.first, grid.points}};
  if (grid.unit.resolution > 0)
    layout.attributes.emplace_back("lambda_over_R",
                                   fmt::format("{} {}", grid.unit.resolution, grid.unit.name));
  layout.attributes.insert(layout.attributes.end(), layout.row.attributes.begin(),
                           layout.row.attributes.end());
  for (const Axis& axis : grid.axes) {
    layout.axes.push_back({std::string(axis.name()), std::string(axis.key->help), axis.units,
                           axis.values.is_dimension(), axis.values.count(), reader_of(axis.values)});
  }
  return layout;
}

void add_pictures(GridLayout& layout, const Grid& grid) {
  std::ranges::move(pupil_pictures(grid), std::back_inserter(layout.attributes));
  std::ranges::move(frame_pictures(grid), std::back_inserter(layout.attributes));
}

std::function<void(int64_t, std::span<double>)> reader_of(const AxisValues& values) {
  return [values](int64_t first, std::span<double> out) {
    for (double& value : out) value = values[first++];
  };
}

Field parameter_unit_field() {
  return {"parameter_unit", "unit of each parameter", "1", {RowLayout::parameter}};
}

Field status_field() { return {"status", "0 pending, 1 done, 2 failed", "1", {}}; }

Field failure_field() { return {"failure", "index into failure_reason", "1", {}}; }

InnerDimension failure_reasons(const std::map<std::string, int32_t>& codes) {
  std::vector<std::string> labels(codes.size() + 1, "none");
  for (const auto& [reason, code] : codes) labels[code] = reason;
  return {"failure_reason", "why points failed", std::ssize(labels), labels, true};
}

}  // namespace subray
