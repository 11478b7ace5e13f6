// The information that is left on some parameters when the others are unknown too: the Schur complement.
#pragma once

#include "information/problem.hpp"

namespace subray {

// The result of a problem whose first `estimated` parameters are wanted, for those alone. Its errors are
// those of the joint matrices, times the most by which the complement can magnify them.
PointResult marginal_result(PointResult joint, Index estimated);

}  // namespace subray
