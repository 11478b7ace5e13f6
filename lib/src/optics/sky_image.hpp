// The image of a sky that fills every mode of the entrance pupil's open area, behind optics.
//
// Its intensity at a place is the light that the optics take back from that place into the open area. So it
// is found by sending the waves of a few places backwards, and interpolating between them.
#pragma once

#include "optics/optics.hpp"

namespace subray {

// (x, y), for one photon in each mode. The places lie within this half width and half height, for which the
// image is made once. Throws PointError.
Matrix sky_image(const OpticalTrain& train, double frequency, double half_width, double half_height,
                 const Array& x, const Array& y);
Plan plan_sky_image(const OpticalTrain& train, double half_width, double half_height);

}  // namespace subray
