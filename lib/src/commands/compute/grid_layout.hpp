// What a grid's results consist of. Its group in a result file and its Dataset both follow from this.
#pragma once

#include <functional>

#include "grid/grid.hpp"
#include "grid/point_set.hpp"

namespace subray {

enum Status : int8_t { pending = 0, done = 1, failed = 2 };

struct AxisLayout {
  std::string name, long_name, units;
  bool dimension = false;
  int64_t count = 1;
  // Fills the span with the values from an index on.
  std::function<void(int64_t, std::span<double>)> values;
};

struct GridLayout {
  std::string group;
  Attributes attributes;
  std::vector<AxisLayout> axes;
  RowLayout row;
  std::vector<std::string> parameter_units;
  Range points;

  std::vector<int64_t> shape() const;
  // The attribute that lists the axes.
  Attributes::value_type axis_keys() const;
};

GridLayout layout_of(const Grid& grid);
// The attributes that `plot` draws. They can take seconds, so only a layout that is to be stored gets them.
void add_pictures(GridLayout& layout, const Grid& grid);

// For AxisLayout::values.
std::function<void(int64_t, std::span<double>)> reader_of(const AxisValues& values);

// The datasets beside those of the row. The last two exist only if a point failed.
Field parameter_unit_field();
Field status_field();
Field failure_field();
// Its labels are "none", and then the reasons by their codes.
InnerDimension failure_reasons(const std::map<std::string, int32_t>& codes);

}  // namespace subray
