// What a point will cost, without computing it.
#pragma once

#include "sweep/grid.hpp"

namespace subray {

struct Cost {
  double eigenproblem = 0;  // seconds, paid once for points that share it
  double rest = 0;          // seconds
  double bytes = 0;
};

Cost point_cost(const Grid& grid, const Point& point);

// The memory of a rank on the grid's largest point.
double peak_bytes(const Grid& grid);

// Throws InputError if that is more than `bytes`.
void check_memory(const Grid& grid, double bytes);

}  // namespace subray
