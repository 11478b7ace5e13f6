// Fields behind a pupil, sampled for pictures. Lengths are a point's own.
#pragma once

#include "base/numbers.hpp"
#include "linalg/complex.hpp"
#include "pupil/aperture.hpp"
#include "pupil/wavefront.hpp"

namespace subray {

// P on the square grid of these places, u fastest.
Array amplitude_on_grid(const Aperture& aperture, const Array& places);

// The root mean square of the distance by which the phase moves the rays in the image.
double ray_spread(const Aperture& aperture, const Wavefront& wavefront);

// (sample, function): ∫ P f exp(2πi r·u) d²u on a square grid from -reach to reach, x fastest. `rule` is for
// the power 1, and `values` has a column of f on its nodes for each function.
ComplexMatrix image_fields(const PupilRule& rule, const ComplexMatrix& values, double reach, Index samples);

// The waves that the rule of `image_fields` must hold.
inline double image_band(double reach) { return two_pi * std::numbers::sqrt2 * reach; }

}  // namespace subray
