#include "grid/output.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "grid/grid.hpp"

namespace subray {
namespace {

constexpr const char* seconds_name = "seconds";

}  // namespace

std::string parameter_units(const Grid& grid, int power) {
  const std::string& first = grid.parameter_units.front();
  if (std::ranges::count(grid.parameter_units, first) < std::ssize(grid.parameter_units)) {
    return power == -2 ? "1/(parameter_unit[parameter] parameter_unit[parameter2])"
                       : fmt::format("parameter_unit[parameter]^{}", power);
  }
  if (first == "1" || power == 1) return first;
  return fmt::format(fmt::runtime(first.find('/') == first.npos ? "{}^{}" : "({})^{}"), first, power);
}

std::vector<int64_t> RowLayout::stored_widths() const {
  std::vector<int64_t> widths;
  for (const Field& field : fields) {
    if (field.offset >= seconds_offset) widths.push_back(field.offset + field.size);
  }
  return widths;
}

void RowLayout::add(Field field) {
  field.offset = width;
  if (field.name == seconds_name) seconds_offset = width;
  for (const size_t dimension : field.dimensions) field.size *= dimensions[dimension].size;
  width += field.size;
  if (field.size > 0) fields.push_back(std::move(field));
}

void RowLayout::add_numbered(const std::string& name, const std::string& long_name,
                             InnerDimension dimension) {
  dimensions.push_back(std::move(dimension));
  add({name, long_name, "1", {dimensions.size() - 1}});
}

RowLayout row_layout(const Grid& grid) {
  RowLayout row;
  const auto labelled = [&](const char* name, const char* long_name, const std::vector<std::string>& labels) {
    row.dimensions.push_back({name, long_name, std::ssize(labels), labels, true});
  };
  labelled("parameter", "estimated parameter", grid.parameter_labels);
  labelled("parameter2", "estimated parameter", grid.parameter_labels);
  labelled("measurement", "measurement", grid.measurement_labels);
  const auto describe = [&](bool after_seconds) {
    for (const Output& output : grid.outputs) {
      if (output.follows_seconds == after_seconds) output.describe(grid, row);
    }
  };
  describe(false);
  row.add({seconds_name, "compute time", "s", {}});
  describe(true);
  for (Field& field : row.fields) {
    const auto factors =
        std::ranges::count_if(field.dimensions, [](size_t each) { return each <= RowLayout::parameter2; });
    if (field.power != 0) field.units = parameter_units(grid, field.power * static_cast<int>(factors));
  }
  return row;
}

}  // namespace subray
