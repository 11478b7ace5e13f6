// The Gauss rule of a measure that is given by many nodes (Golub and Welsch, Math. Comp. 23, 221, 1969).
#pragma once

#include "math/quadrature.hpp"

namespace subray {

struct MovingRule {
  Array nodes, weights;
  // A column for each parameter: ∂ ln(weight), and the velocity of the node.
  Matrix log_derivative, velocity;
};

// At most `count` nodes that integrate polynomials up to degree 2 count - 1 as `fine` does, and whose
// derivatives do too. The nodes of `fine` stand still and have weights above 0.
MovingRule compressed(MovingRule fine, int count);

// (k, n): the n-th orthonormal polynomial for the weights start² on `nodes`, at places[k], times factors[k].
// The nodes must far outnumber the polynomials.
Matrix orthonormal_polynomials(const Array& nodes, const Array& start, Index count, const Array& places,
                               const Array& factors);

}  // namespace subray
