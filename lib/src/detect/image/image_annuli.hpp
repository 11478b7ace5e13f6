// Direct imaging behind any pupil, with phase, a band or a sky: ∫ ∂_μI ∂_νI / I on uniform grids.
//
// The plane is cut into annuli, each twice as wide as the last, by smooth windows. What lies beyond the last
// is taken to have that annulus's information per photon.
#pragma once

#include "detect/measurement.hpp"

namespace subray {

// To 1e-3, or the tolerance if that is larger. Throws PointError.
ClassicalInformation information_by_annuli(State& state);

Plan plan_annuli(State& state);

}  // namespace subray
