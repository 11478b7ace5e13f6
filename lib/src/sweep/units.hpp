// Physical units, as people type them.
#pragma once

#include "sweep/grid_reader.hpp"

namespace subray {

// From wavelength, diameter or numerical_aperture, and unit; λ/R itself without them.
LengthUnit read_length_unit(const GridSettings& settings);

}  // namespace subray
