// Between a plane's nodes and a Chebyshev grid on the square around them. A smooth function is its own
// interpolant on that grid, so its overlap with any field is Σ conj(f(u_i, v_j)) W_ij, where W holds the
// field's integrals with the grid's Lagrange polynomials. A Fourier transform is then two small matrix
// products.
#pragma once

#include "optics/plane/pupil_plane.hpp"

namespace subray {

// A field on the grid is a row, with u fastest.
class ChebyshevGrid {
 public:
  // For waves up to this band along each axis.
  ChebyshevGrid(double radius, double band, double accuracy);

  const Array& nodes() const { return nodes_; }
  Index side() const { return nodes_.size(); }

  ComplexMatrix moments(const PupilPlane& plane, const PlaneFields& fields) const;
  // (field, node): the interpolants of values on the grid.
  ComplexMatrix interpolated(const PupilPlane& plane, const ComplexMatrix& values) const;
  // The multiplications that either takes for one field.
  double products(const PupilPlane& plane) const;

 private:
  double radius_;
  Array nodes_;
};

}  // namespace subray
