#include "store/layout.hpp"

#include <fmt/format.h>

namespace subray {

h5::Extents GridLayout::shape() const {
  h5::Extents extents;
  for (const AxisLayout& axis : axes) {
    if (axis.dimension) extents.push_back(axis.count);
  }
  return extents;
}

double Layout::file_bytes() const {
  double bytes = 0;
  for (const GridLayout& grid : grids) {
    bytes += 4e4 + static_cast<double>(grid.points.count) * static_cast<double>(8 * grid.row.width + 1);
    for (const AxisLayout& axis : grid.axes) bytes += 8 * static_cast<double>(axis.count);
  }
  return bytes + static_cast<double>(sweep_text.size());
}

GridLayout layout_of(const Grid& grid) {
  GridLayout layout{
      grid.group,
      {{"source_shape", grid.shape_name}, {"tolerance", fmt::format("{}", grid.problem.tolerance)}},
      {},
      row_layout(grid),
      grid.parameter_units,
      {grid.first, grid.points}};
  if (grid.unit.name != LengthUnit().name)
    layout.attributes.emplace_back("lambda_over_R",
                                   fmt::format("{} {}", 1 / grid.unit.scale, grid.unit.name));
  if (grid.simulation.trials > 0) {
    layout.attributes.insert(layout.attributes.end(), {{"trials", std::to_string(grid.simulation.trials)},
                                                       {"seed", std::to_string(grid.simulation.seed)}});
  }
  for (const Axis& axis : grid.axes) {
    const auto values = [&axis](int64_t first, std::span<double> out) {
      for (double& value : out) value = axis.values[first++];
    };
    layout.axes.push_back(
        {axis.name, axis.long_name, axis.units, axis.values.is_dimension(), axis.values.count(), values});
  }
  return layout;
}

Layout layout_of(const Sweep& sweep) {
  Layout layout{sweep.identity, sweep.text, sweep.input_hashes, {}};
  for (const Grid& grid : sweep.grids) layout.grids.push_back(layout_of(grid));
  return layout;
}

}  // namespace subray
