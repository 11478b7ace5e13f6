// Bessel functions of every integer order at once.
//
// The ratios J_ν/J_{ν-1} = x/(2ν - x J_{ν+1}/J_ν) run downwards from an order where J is negligible, and
// J_0 + 2 Σ J_2k = 1 fixes the scale (Gautschi, SIAM Review 9, 24, 1967). Ratios cannot overflow, nothing is
// divided by x, and a zero of J_0 is no special case.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// The lowest order from which |J_ν(x)| ≤ level for all higher ones. Takes x ≥ 0.
int bessel_order(double x, double level);

// Row k, column p: J_{p+1}(x_k)/x_k for p = 0..max_order, with its limit at x = 0. Takes x ≥ 0.
// Values under 1e-150 are 0, so that products of two stay normal numbers.
Matrix bessel_over_x(const Array& x, int max_order);

}  // namespace subray
