// A point's result as one row of numbers. The order of the row is part of the journal's format.
#pragma once

#include <span>

#include "formats/labelled.hpp"
#include "sweep/grid.hpp"

namespace subray {

// One dataset of the result file.
struct Field {
  std::string name, long_name, units;
  std::vector<size_t> dimensions;  // into RowLayout::dimensions
  int64_t offset = 0, size = 1;
};

struct RowLayout {
  std::vector<InnerDimension> dimensions;
  std::vector<Field> fields;
  int64_t width = 0;

  // Sets its offset and size.
  void add(Field field);
};

RowLayout row_layout(const Grid& grid);

// These append their fields in the grid's units. The row ends with `seconds`.
void append_result(std::vector<double>& rows, const Grid& grid, const Result& result);
void append_simulation(std::vector<double>& rows, const Grid& grid, const SimulationResult& result);

}  // namespace subray
