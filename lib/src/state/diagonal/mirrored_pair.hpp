// The shortcut to the CFI of all the modes, for one point, or two that stay opposite each other about the
// axis.
//
// Behind a pupil with inversion symmetry and no phase, a point's amplitudes a_j are real, and those of its
// opposite differ only in sign. So P_j = a_j², and F = 4 Σ ∂a_j ∂a_j is the mean of 16π² (u·v)² over the
// pupil's light, for the point's velocity v. No mode has to be made, however far the points lie from the
// axis.
#pragma once

#include "state/observation.hpp"

namespace subray {

// For light of one colour. Returns nullopt for any other source or pupil, and where the modes are quick to
// make.
std::optional<Matrix> mirrored_pair_information(const Observation& observation);

}  // namespace subray
