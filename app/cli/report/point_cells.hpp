// What the tables of subray point share.
#pragma once

#include <functional>

#include "report/point_report.hpp"

namespace subray {

std::string percent(double share);
// Wavelengths are stored in metres, and read in nanometres.
std::string shown_unit(const Axis& axis);
double shown_value(const PointRow& row, const Axis& axis);
// Of PointRow::least_error.
std::string error_title(const PointRow& row);
std::string error_heading(const PointRow& row, size_t parameter);

// A row for the limit and one for each measurement.
std::string by_bound(const PointRow& row, std::vector<std::string> headings,
                     const std::function<void(size_t bound, std::vector<std::string>& cells)>& fill);
// A row for each point, with the axes that vary, and then a column for each bound from `first` on.
std::string by_point(const std::vector<PointRow>& rows, const std::string& title,
                     const std::function<std::string(const PointRow&, size_t bound)>& cell, size_t first = 0);

}  // namespace subray
