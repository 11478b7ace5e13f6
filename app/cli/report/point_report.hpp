// What subray point prints.
#pragma once

#include <span>

#include "grid/grid.hpp"

namespace subray {

// One point's results. Its bounds are numbered: 0 is the quantum limit, and the measurements follow.
struct PointRow {
  const Grid* grid;
  const RowLayout* layout;
  int64_t index;
  std::vector<double> numbers;  // NaN if it failed
  std::optional<std::string> failure;

  // Empty if the grid has no such dataset.
  std::span<const double> values(std::string_view name) const;
  // In the axis's own unit.
  double value(const Axis& axis) const;
  double photons() const;  // 0 unless given
  // Whether some measurement misses part of the source's light.
  bool loses_light() const;

  size_t bounds() const { return 1 + grid->measurement_labels.size(); }
  std::string label(size_t bound) const {
    return bound == 0 ? "quantum limit" : grid->measurement_labels[bound - 1];
  }
  // Of the first dataset for the limit, and of the second for a measurement.
  std::span<const double> values(std::string_view quantum, std::string_view classical, size_t bound) const;

  // The least standard deviation with `photons`, and otherwise the least variance for one photon.
  double least_error(size_t bound, size_t parameter) const;
  // qcrb/crb
  double efficiency(size_t bound, size_t parameter) const;

  // Whether the grid has a second hypothesis.
  bool detects() const { return !values("quantum_chernoff").empty(); }
  double photons_to_detect(size_t bound) const;
  // An attribute of the grid's group, or empty.
  std::string attribute_text(std::string_view name) const;
  // The same as a number, or NaN.
  double attribute(std::string_view name) const;
};

// An object for one point, and a list of them for more.
std::string points_as_json(const std::vector<PointRow>& rows);
std::string point_as_text(const PointRow& row);
// Tables with one row a point.
std::string points_as_text(const std::vector<PointRow>& rows);

}  // namespace subray
