// A pupil as effective weights on a Chebyshev grid that covers it.
//
// A function f that is smooth on the enclosing square is its own interpolant there, so ∫ P · carrier · f = Σ
// W_ij f(u_i, v_j), with W the integrals of the grid's Lagrange polynomials. The pupil's edges and its steep
// phases all go into W, which is made once. A Fourier transform is then two small matrix products, whatever
// the pupil.
#pragma once

#include "pupil/carrier.hpp"

namespace subray {

struct GridWeights {
  double bytes() const;

  Array u, v;
  // (node along u, node along v). The first is W. Each parameter follows with the derivative of W by the
  // aberration, or with an empty matrix if it does not change that.
  std::vector<ComplexMatrix> weights;
};

// How many nodes a grid takes along one axis, for the waves of places up to `reach` away in the image.
Index grid_nodes(const Aperture& aperture, double reach);
// Throws PointError if they are too many.
void check_grid_nodes(Index nodes);

// For f = exp(2πi x·u) times a quadratic, with x within these distances of 0 along each axis. The light has
// this frequency. Throws PointError.
std::shared_ptr<const GridWeights> grid_weights(const Aperture& aperture, const Wavefront& aberration,
                                                double frequency, const Carrier& carrier, double reach_x,
                                                double reach_y);

}  // namespace subray
