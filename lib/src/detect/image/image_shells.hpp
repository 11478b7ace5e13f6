// Direct imaging behind any pupil, with phase, a band or a sky: ∫ ∂_μI ∂_νI / I on uniform grids.
//
// The plane is cut into shells, each twice as wide as the last, by smooth windows. What lies beyond the last
// is taken to have that shell's information per photon.
#pragma once

#include "detect/incident_light.hpp"

namespace subray {

// To 1e-3, or the tolerance if that is larger. Throws PointError.
Matrix information_by_shells(IncidentLight& incident);

void add_shell_cost(const Observation& observation, Cost& cost);

}  // namespace subray
