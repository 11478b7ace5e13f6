// Which modes a quadrature's matrices need.
#pragma once

#include "pupil/modes/basis.hpp"
#include "state/parity_classes.hpp"

namespace subray {

// The modes that carry light, or more than `accuracy` of a parameter's scale, by block.
ByParity<std::vector<Mode>> useful_modes(const SourceQuadrature& quadrature, const Basis& basis,
                                         const RoundPupil& pupil, const Vector& information_scale,
                                         double accuracy);

}  // namespace subray
