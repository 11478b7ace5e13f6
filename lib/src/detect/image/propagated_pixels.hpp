// A camera behind optics, or under random errors of the wavefront.
#pragma once

#include "detect/image/pixels.hpp"
#include "optics/optics.hpp"

namespace subray {

// These throw PointError.
Probabilities propagated_pixels(State& state, const PixelGrid& grid);
// What each pixel gets of a sky of 1.
Vector propagated_sky(State& state, const PixelGrid& grid);
Plan plan_propagated_pixels(State& state, const PixelGrid& grid);

}  // namespace subray
