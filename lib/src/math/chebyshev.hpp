#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// The zeros of T_count, ascending on [low, high].
Array chebyshev_nodes(double low, double high, Index count);

// (k, j): the Lagrange polynomial of node j at places[k].
Matrix chebyshev_interpolation(const Array& places, double low, double high, Index count);

// (k, n): T_n at places[k] for n < count, which is at least 2. Their derivatives follow in as many rows
// again.
Matrix chebyshev_polynomials(const Array& places, double low, double high, Index count);

// (n, j): what the value at node j gives the coefficient of T_n.
Matrix chebyshev_transform(Index count);

}  // namespace subray
