// One measurement's mean counts per source photon, and their derivatives, in the user's units.
#pragma once

#include "grid/grid.hpp"
#include "subray/dataset.hpp"

namespace subray {

// Throws InputError.
Grid read_expected_grid(const Value& keys, Inputs& inputs);

// Throws PointError.
Dataset expected_dataset(const Grid& grid);

}  // namespace subray
