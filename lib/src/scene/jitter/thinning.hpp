// A compact group of nodes needs only its moments up to some degree, which far fewer nodes can hold. A round
// group that moves as one takes a polar Gauss rule, and any other keeps some of its own nodes.
#pragma once

#include "scene/jitter/jitter.hpp"

namespace subray {

// `fine` is `group` after the blur. Both are written out in full, and the result has these mirrors.
SourceQuadrature thinned(const SourceQuadrature& fine, const SourceQuadrature& group, Mirrors mirrors,
                         const Blur& blur);

// As `coarsened`, for one group.
SourceQuadrature coarse_round_rule(const SourceQuadrature& group, double band, double accuracy,
                                   double faintest_share);

}  // namespace subray
