// The unit of a grid's lengths.
#pragma once

#include "grid/grid.hpp"

namespace subray {

Keys unit_keys();

// From wavelength, diameter or numerical_aperture, psf_sigma, and unit; λ/R itself without them. It tells the
// settings' context, and adds the axis of a telescope's diameter. Throws InputError.
void read_length_unit(Grid& grid, const Settings& settings);

// For a grid, or an arm of it, whose psf_sigma and unit leave the pupil's radius unknown.
void refuse_keys_that_need_radius(const Settings& settings);

// Once the grid has its axes and its first point.
void complete_length_unit(Grid& grid);

}  // namespace subray
