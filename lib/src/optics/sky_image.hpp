// The image of a sky that fills every mode of the entrance pupil's open area, behind optics.
//
// Its intensity at a place is the light that the optics take back from that place into the open area. So it
// is found by sending the waves of a few places backwards, and interpolating between them.
#pragma once

#include "optics/propagation.hpp"

namespace subray {

// The waves of a camera that reaches this far along x and y.
inline DetectorDemand camera_demand(double half_width, double half_height) {
  return {.modes = {0, two_pi * std::hypot(half_width, half_height)}};
}

// (x, y), for one photon in each mode. The places lie within this half width and half height, for which the
// image is made once. These throw PointError.
Matrix sky_image(const State& state, double half_width, double half_height, const Array& x, const Array& y);
Plan plan_sky_image(const State& state, double half_width, double half_height);

}  // namespace subray
