#pragma once

#include "detect/zernike/zernike_probabilities.hpp"

namespace subray {

extern const ProbabilityMethod by_line;

}  // namespace subray
