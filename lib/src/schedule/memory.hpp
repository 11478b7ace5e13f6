#pragma once

#include "grid/grid.hpp"

namespace subray {

// The memory of a rank on the grid's largest point.
double peak_bytes(const Grid& grid);

// Throws InputError if that is more than `bytes`.
void check_memory(const Grid& grid, double bytes);

}  // namespace subray
