// The density operator and its derivatives as arrays, for other tools.
#pragma once

#include "grid/grid.hpp"
#include "subray/dataset.hpp"

namespace subray {

// Throws InputError.
Grid read_state_grid(const Value& keys, Inputs& inputs);

// `rho` and `rho_derivative`, whose last dimension holds the real and the imaginary part. Their QFI is
// checked against that of `compute`. Throws PointError.
Dataset state_dataset(const Grid& grid);

}  // namespace subray
