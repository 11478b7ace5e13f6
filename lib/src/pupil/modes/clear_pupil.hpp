// The amplitudes of the clear pupil, from one table of Bessel functions.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// The radial order beyond which a source within `max_radius` of the axis leaves less than `accuracy` of its
// light and of its information.
int max_order_for(double max_radius, double accuracy);

// From bessel_over_x(2πr, max_order + 1): f, df/dr and f/r one under another, for p = 0..max_order.
Matrix clear_radial(const Matrix& bessel, int max_order);

// bessel_over_x(2πr) to an order from which its squares no longer count in radial_integrals.
Matrix bessel_for_tails(const Array& radii, int max_order);

// From that table: ∫ f_p(sr)² s ds over 0 ≤ s ≤ 1, which is 2 j_{p+1}² + 4 Σ_{ν>p+1} j_ν², for p =
// 0..max_order.
Matrix radial_integrals(const Matrix& bessel, int max_order);

}  // namespace subray
