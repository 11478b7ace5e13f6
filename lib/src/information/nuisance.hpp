// Which other unknown takes most of a parameter's precision.
#pragma once

#include <optional>

#include "linalg/matrix.hpp"

namespace subray {

struct Nuisance {
  Index parameter;
  double cost;  // the variance with it unknown, over that with it known; the rest stay unknown
};

// Returns nullopt unless the other unknowns together take over half of the information on `wanted`. If no
// single one lifts an infinite bound, it is the one most correlated with `wanted`, at a cost of NaN.
std::optional<Nuisance> costliest_nuisance(const Matrix& information, Index wanted);

}  // namespace subray
