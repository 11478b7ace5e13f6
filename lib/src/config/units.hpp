// Physical units, as people type them.
#pragma once

#include "grid/grid.hpp"

namespace subray {

Keys unit_keys();

// From wavelength, diameter or numerical_aperture, and unit; λ/R itself without them.
LengthUnit read_length_unit(const Settings& settings);

}  // namespace subray
