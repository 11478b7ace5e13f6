#include "commands/compute/grid_arrays.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/cancel.hpp"
#include "formats/dataset.hpp"

namespace subray {
namespace {

constexpr size_t max_named_reasons = 3;

LabelledArray axis_array(const AxisLayout& axis) {
  LabelledArray array{axis.name, axis.long_name, axis.units};
  if (axis.dimension) {
    array.dimensions = {axis.name};
    array.shape = {axis.count};
  }
  array.values.resize(axis.count);
  axis.values(0, array.values);
  return array;
}

}  // namespace

GridArrays::GridArrays(GridLayout layout) : layout_(std::move(layout)) {
  for (const Field& field : layout_.row.fields)
    fields_.push_back(over_grid(field, LabelledArray::Type::real, not_a_number));
}

// Beside the row, a point has its status, perhaps a failure, and at most one value of an axis.
double GridArrays::bytes(const GridLayout& layout) {
  return 8 * static_cast<double>(layout.points.count) * static_cast<double>(layout.row.width + 3);
}

LabelledArray GridArrays::over_grid(const Field& field, LabelledArray::Type type, double value) const {
  stop_if_cancelled();
  LabelledArray array{field.name, field.long_name, field.units, {}, layout_.shape()};
  for (const AxisLayout& axis : layout_.axes) {
    if (axis.dimension) array.dimensions.push_back(axis.name);
  }
  for (const size_t dimension : field.dimensions) {
    array.dimensions.push_back(layout_.row.dimensions[dimension].name);
    array.shape.push_back(layout_.row.dimensions[dimension].size);
  }
  array.values.assign(layout_.points.count * field.size, value);
  array.type = type;
  return array;
}

void GridArrays::put(int64_t point, std::span<const double> row) {
  for (size_t i = 0; i < fields_.size(); ++i) {
    const Field& field = layout_.row.fields[i];
    std::ranges::copy(row.subspan(field.offset, field.size), &fields_[i].values[point * field.size]);
  }
}

void GridArrays::fail(int64_t point, const std::string& reason) {
  const std::scoped_lock guard(mutex_);
  failed_[reason].push_back(point);
}

Dataset GridArrays::take() {
  Dataset dataset;
  dataset.attributes.assign(layout_.attributes.begin(), layout_.attributes.end());
  dataset.attributes.emplace_back(layout_.axis_keys());
  for (const AxisLayout& axis : layout_.axes) dataset.arrays.push_back(axis_array(axis));
  for (const InnerDimension& dimension : layout_.row.dimensions) {
    if (dimension.size > 0) dataset.arrays.push_back(coordinate(dimension));
  }
  const Field units = parameter_unit_field();
  LabelledArray parameter_units = coordinate(layout_.row.dimensions[RowLayout::parameter]);
  parameter_units.name = units.name;
  parameter_units.long_name = units.long_name;
  parameter_units.labels = layout_.parameter_units;
  dataset.arrays.push_back(std::move(parameter_units));
  std::ranges::move(fields_, std::back_inserter(dataset.arrays));
  dataset.arrays.push_back(over_grid(status_field(), LabelledArray::Type::int8, done));
  if (!failed_.empty()) add_failures(dataset);
  return dataset;
}

// As in a result file, reasons are numbered as they first appear along the grid.
void GridArrays::add_failures(Dataset& dataset) const {
  std::map<int64_t, const std::string*> by_first_point;
  for (const auto& [reason, points] : failed_) by_first_point[std::ranges::min(points)] = &reason;
  LabelledArray& status = dataset.arrays.back();
  LabelledArray failure = over_grid(failure_field(), LabelledArray::Type::int32, 0);
  std::map<std::string, int32_t> codes;
  std::string summary;
  size_t count = 0;
  for (const auto& [first, reason] : by_first_point) {
    const auto code = static_cast<int32_t>(codes.size() + 1);
    codes[*reason] = code;
    for (const int64_t point : failed_.at(*reason)) {
      status.values[point] = failed;
      failure.values[point] = code;
      ++count;
    }
    if (codes.size() <= max_named_reasons) summary += (summary.empty() ? "" : "; ") + *reason;
  }
  dataset.arrays.push_back(std::move(failure));
  dataset.arrays.push_back(coordinate(failure_reasons(codes)));
  dataset.warnings.push_back(
      fmt::format("{} of {} points failed, and are NaN: {}{}", count, layout_.points.count, summary,
                  codes.size() > max_named_reasons ? "; failure_reason has more" : ""));
}

}  // namespace subray
