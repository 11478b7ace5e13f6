#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// Row i, column k: the radial polynomial of order p = m + 2k at u_i, scaled so that ∫ R² u du = 1 on [0, 1].
// It is sqrt(2(p+1)) at the rim.
Matrix zernike_radial(int m, Index count, const Array& u);

// Row i, column j: Noll's polynomial j + 1 at (u_i, v_i), whose mean square on the unit disk is 1.
Matrix zernike_table(int max_order, const Array& u, const Array& v);

}  // namespace subray
