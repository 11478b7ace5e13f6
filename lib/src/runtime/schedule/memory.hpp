#pragma once

#include "grid/point_solver.hpp"

namespace subray {

// The memory of one point alone.
double point_bytes(const PointPlan& plan);

// The indices of the points among which the largest and the slowest are: all combinations of the ends of the
// axes.
std::vector<int64_t> corners_of(const Grid& grid);

// The index of one of `count` points that are spread evenly over the grid, or of all its points if those are
// fewer.
int64_t spread_index(const Grid& grid, int64_t number, int64_t count);

// What the grid's largest point takes, with what the cache may hold by then; and the memory of a whole rank.
double largest_point_bytes(const Grid& grid);
double peak_bytes(const Grid& grid);
// The memory of a rank in each grid, with what the other grids may have left in the cache.
std::vector<double> peak_bytes(const Sweep& sweep);

// Throws InputError if the grid needs more than is allowed.
void check_memory(const Grid& grid, double needed, double allowed);

}  // namespace subray
