#pragma once

#include "grid/grid.hpp"

namespace subray {

// In the order of the row.
const std::vector<OutputKind>& output_kinds();

inline void append_values(std::vector<double>& row, const Matrix& values) {
  row.insert(row.end(), values.data(), values.data() + values.size());
}

inline void append_values(std::vector<double>& row, const Vector& values) {
  row.insert(row.end(), values.data(), values.data() + values.size());
}

}  // namespace subray
