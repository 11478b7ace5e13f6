// Integration of functions that are smooth between known breaks, but for square roots at the breaks.
#pragma once

#include <utility>
#include <vector>

#include "math/partition.hpp"

namespace subray {

// τ from i to i + 1 runs through piece i as sin²(πτ/2), which makes a square root at either end, or its
// derivative, a smooth function of τ. Gives the place and its derivative by τ.
std::pair<double, double> clustered_place(const std::vector<double>& breaks, double tau);

// For functions of τ. Halves panels until two Gauss rules agree on each. Comparing integrals, and not
// Chebyshev coefficients, leaves the rounding near a singular end with its small weight.
Partition resolve_pieces(const Integrands& integrands, size_t pieces);

}  // namespace subray
