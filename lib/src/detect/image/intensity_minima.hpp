// The error that a narrow valley of the light leaves in Kronrod's rule for ∫ (∂I)²/I.
//
// Near a minimum I = c ((r - r₀)² + w²), so the integrand has poles at r₀ ± iw, and a peak or a dip of area
// π |∂I|²/(cw). Where w is far under the nodes' spacing, Kronrod's and Gauss's rule both miss that area, and
// so agree. But I and ∂I are smooth, so the pole can be found from the same nodes.
#pragma once

#include "detect/image/polar_image.hpp"

namespace subray {

// The radius is anchor + crowding sinh(t), or just t if `crowding` is 0.
struct RadialRange {
  double anchor, crowding, from, to;  // the last two are values of t
};

// `light` is (node, row), with I and then each ∂I, at the radii of the range's Kronrod nodes. Adds `arc`
// times the error of ∫ (∂I)²/I r dr for each parameter.
void add_minimum_errors(const RadialRange& range, const ImageLanes& radii, MatrixView light, double arc,
                        Array& errors);

}  // namespace subray
