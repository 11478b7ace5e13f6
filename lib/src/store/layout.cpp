#include "store/layout.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"

namespace subray {
namespace {

auto reader_of(const AxisValues& values) {
  return [values](int64_t first, std::span<double> out) {
    for (double& value : out) value = values[first++];
  };
}

// The ranges under this key, anywhere in a sweep file.
void find_ranges(const Value& value, const std::string& key, std::vector<AxisValues>& ranges) {
  if (value.type == Value::Type::table && lower_case(value.key) == key && value.find("from") != nullptr &&
      value.find("count") != nullptr && value.find("to") != nullptr) {
    ranges.emplace_back(Setting(value, key, "the stored sweep"), Interval());
    return;
  }
  for (const Value& item : value.items) find_ranges(item, key, ranges);
}

}  // namespace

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
  GridLayout layout{grid.group,
                    {{"source_shape", std::string(grid.kind->name)},
                     {"tolerance", fmt::format("{}", grid.problem.tolerance)}},
                    {},
                    row_layout(grid),
                    grid.parameter_units,
                    {grid.first, grid.points}};
  if (grid.unit.name != LengthUnit().name)
    layout.attributes.emplace_back("lambda_over_R",
                                   fmt::format("{} {}", 1 / grid.unit.scale, grid.unit.name));
  layout.attributes.insert(layout.attributes.end(), layout.row.attributes.begin(),
                           layout.row.attributes.end());
  for (const Axis& axis : grid.axes) {
    layout.axes.push_back({std::string(axis.name()), std::string(axis.key->help), axis.units,
                           axis.values.is_dimension(), axis.values.count(), reader_of(axis.values)});
  }
  return layout;
}

Layout layout_of(const Sweep& sweep) {
  Layout layout{sweep.identity, sweep.text, sweep.input_hashes, {}};
  for (const Grid& grid : sweep.grids) layout.grids.push_back(layout_of(grid));
  return layout;
}

// The sweep's input files may be gone, so its text is only searched for ranges that give the stored values.
Layout with_short_decimals(Layout layout) {
  const Value root = parse_toml(layout.sweep_text, "the stored sweep");
  std::map<std::string, std::vector<AxisValues>> ranges_by_key;
  for (GridLayout& grid : layout.grids) {
    for (AxisLayout& axis : grid.axes) {
      const auto [ranges, added] = ranges_by_key.try_emplace(axis.name);
      if (added) find_ranges(root, lower_case(axis.name), ranges->second);
      std::vector<double> stored(std::min<int64_t>(axis.count, 1 << 12));
      axis.values(0, stored);
      const auto range = std::ranges::find_if(ranges->second, [&](const AxisValues& values) {
        bool same = values.count() == axis.count;
        for (int64_t i = 0; same && i < std::ssize(stored); ++i) same = stored[i] == values.unrounded(i);
        return same;
      });
      if (range != ranges->second.end()) axis.values = reader_of(*range);
    }
  }
  return layout;
}

}  // namespace subray
