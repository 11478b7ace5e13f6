// Cramér-Rao bounds: the diagonal of an information matrix's inverse.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// Rounding hides a smaller share of a parameter's own information.
inline constexpr double least_information_share = 1e-13;

// Each is 1 over the information that is left when the other parameters are unknown. It is +inf for a
// parameter that the others can mimic to within `singular_share` of its own information, and finite for the
// rest even then.
Vector cramer_rao_bounds(const Matrix& information, double singular_share = least_information_share);

}  // namespace subray
