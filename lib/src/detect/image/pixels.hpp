// The light on a camera's square pixels, row by row from the bottom.
#pragma once

#include "detect/incident_light.hpp"

namespace subray {

// Centred on the axis.
struct PixelGrid {
  Index columns, rows;
  double pixel;

  Index count() const { return columns * rows; }
};

// Tiles need a round pupil with no phase. The spectrum serves any, but holds `accuracy` only relative to the
// brightest pixel.
bool suits_tiles(const Observation& observation, const PixelGrid& grid, double accuracy);

Probabilities pixels_by_tiles(IncidentLight& incident, const PixelGrid& grid);
Probabilities pixels_by_spectrum(IncidentLight& incident, const PixelGrid& grid);

void add_tile_cost(const Observation& observation, const PixelGrid& grid, Cost& cost);
void add_spectrum_cost(const Observation& observation, const PixelGrid& grid, Cost& cost);

}  // namespace subray
