#pragma once

#include "grid/grid.hpp"

namespace subray {

// The points among which the largest and the slowest are: all combinations of the ends of the axes.
std::vector<ParameterSet> corners_of(const Grid& grid);

// What the grid's largest point takes, and the memory of a whole rank on it.
double largest_point_bytes(const Grid& grid);
double peak_bytes(const Grid& grid);

// Throws InputError if that is more than `bytes`.
void check_memory(const Grid& grid, double bytes);

}  // namespace subray
