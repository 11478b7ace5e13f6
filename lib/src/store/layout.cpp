#include "store/layout.hpp"

#include <algorithm>

#include "base/words.hpp"

namespace subray {
namespace {

// The ranges under this key, anywhere in a sweep file.
void find_ranges(const Value& value, const std::string& key, std::vector<AxisValues>& ranges) {
  if (value.type == Value::Type::table && lower_case(value.key) == key && value.find("from") != nullptr &&
      value.find("count") != nullptr && value.find("to") != nullptr) {
    // Release 0.1.0 took no units there.
    const auto plain = [](const Value* end) {
      return end->type == Value::Type::number || parse_number(end->text).has_value();
    };
    if (plain(value.find("from")) && plain(value.find("to")))
      ranges.emplace_back(Setting(value, key, "the stored sweep"), Interval());
    return;
  }
  for (const Value& item : value.items) find_ranges(item, key, ranges);
}

}  // namespace

double Layout::file_bytes() const {
  double bytes = 0;
  for (const GridLayout& grid : grids) {
    bytes += 4e4 + static_cast<double>(grid.points.count) * static_cast<double>(8 * grid.row.width + 1);
    for (const AxisLayout& axis : grid.axes) bytes += 8 * static_cast<double>(axis.count);
  }
  return bytes + static_cast<double>(sweep_text.size());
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
