// The light on a camera's square pixels, row by row from the bottom.
#pragma once

#include "detect/image/pixel_grid.hpp"
#include "state/state.hpp"

namespace subray {

// By the quickest of the three routes below, for each part of the source. Throws PointError.
Probabilities pixel_light(State& state, const PixelGrid& grid);
Plan plan_pixels(State& state, const PixelGrid& grid);

// The general route, for some of the light's emitters. Its cost does not depend on how far away they are.
Probabilities pixels_by_fields(const State& state, const Emitters& emitters, const PixelGrid& grid);
// The shortcut for many emitters near the camera. It holds its accuracy relative to the brightest place.
Probabilities pixels_by_spectrum(const Aperture& aperture, const Emitters& emitters, const PixelGrid& grid);
// The shortcut for a round pupil without a phase.
bool suits_tiles(const Observation& observation, const PixelGrid& grid, double accuracy);
Probabilities pixels_by_tiles(State& state, const PixelGrid& grid);

// The share of the brightest pixel that keeps a dark one above the rounding of an interpolation or a series.
inline constexpr double least_pixel_light = 4e-15;

// The plans of the first two, for so many emitters within this distance of the axis. The choice between them
// counts their matrix products.
Plan plan_pixels_by_fields(const Aperture& aperture, const PixelGrid& grid, double emitters, double rows);
Plan plan_pixels_by_spectrum(const Aperture& aperture, const PixelGrid& grid, double emitters, double rows,
                             double reach);
Plan plan_pixels_by_tiles(State& state, const PixelGrid& grid);

}  // namespace subray
