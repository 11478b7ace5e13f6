// Products with a triangular matrix, which BLAS is slow to start on when they are small.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// a L, for the first columns L of a lower triangular matrix that holds its zeros. Zeros at the ends of a's
// rows cost nothing.
Matrix times_lower_triangle(MatrixView a, MatrixView lower);

}  // namespace subray
