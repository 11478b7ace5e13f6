// A camera behind optics, behind an objective of high aperture, or under random errors of the wavefront.
#pragma once

#include "detect/image/pixels.hpp"
#include "optics/optics.hpp"

namespace subray {

// These throw PointError.
Probabilities propagated_pixels(State& state, const PixelGrid& grid);
// The general route, which that takes unless the shortcut of profiles_on_grid.hpp applies.
Probabilities pixels_by_propagation(State& state, const PixelGrid& grid);
// What each pixel gets of a sky of 1.
Vector propagated_sky(State& state, const PixelGrid& grid);
Plan plan_propagated_pixels(State& state, const PixelGrid& grid);

}  // namespace subray
