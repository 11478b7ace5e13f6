// A source's emitters under the noise of the wavefront's Zernike terms: each node with each screen.
#pragma once

#include "state/emitters.hpp"
#include "state/observation.hpp"

namespace subray {

// The source's nodes for an accuracy, in the instrument's orientation and with no mirrors.
using NodesAtAccuracy = std::function<SourceQuadrature(double accuracy)>;

// Faint screens take coarser nodes, and faint nodes take fewer screens. `thoroughness` lowers the light that
// may be missing. Without such noise they are the nodes alone. Throws PointError.
Emitters screened_emitters(const Observation& observation, const Wavefront& wavefront, double accuracy,
                           const NodesAtAccuracy& sample, double thoroughness = 1);

}  // namespace subray
