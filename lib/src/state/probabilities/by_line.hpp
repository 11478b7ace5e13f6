#pragma once

#include "state/probabilities/zernike_probabilities.hpp"

namespace subray {

extern const ProbabilityMethod by_line;

}  // namespace subray
