// The tables of subray point that take the parameters together. Each is empty where the grid has no use for
// it.
#pragma once

#include "report/point_report.hpp"

namespace subray {

// With more parameters, a table has no room for a column each.
inline bool has_many_parameters(const Grid& grid) { return grid.parameter_labels.size() > 8; }

// A few of the names, and how many there are.
std::string some_names(const std::vector<std::string>& names);

// For many parameters, in place of the tables with a column for each.
std::string many_bounds_table(const PointRow& row);
// A row for each of the first parameters, and a column for each bound. Of very many, it takes those with a
// limit.
std::string by_parameter(const PointRow& row, const std::string& title,
                         const std::function<std::string(size_t bound, size_t parameter)>& cell);
// The Nagaoka-Hayashi bound, the spectra and the number of features.
std::string joint_tables(const PointRow& row);
// All of those, with one row a point.
std::string joint_tables(const std::vector<PointRow>& rows);

}  // namespace subray
