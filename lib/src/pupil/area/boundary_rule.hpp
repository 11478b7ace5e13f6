// A rule for a polynomial times one fast wave exp(-i k·u) over a pupil, at a cost that does not grow with k.
//
// The polynomials on a disk are spanned by the ridge functions U_n(u·θ), Chebyshev's of the second kind along
// a direction θ (Logan and Shepp, Duke Math. J. 42, 645, 1975). Each is constant across θ, so Green's theorem
// turns its integral with the wave into one along the boundary. On a straight edge, Filon's method integrates
// the wave exactly. Those moments fix a polynomial weight on the disk that gives the same integrals.
#pragma once

#include "linalg/complex.hpp"
#include "pupil/area/boundary.hpp"

namespace subray {

// Nodes on one line of constant v stand together.
struct DiskRule {
  Array u, v;
  Eigen::ArrayXcd weights;
};

// For ∫ amplitude^power exp(-i k·u) f, with f a polynomial up to this degree. The boundary is complete and
// lies within `radius` of the axis, and `wave` is k, which is not 0.
DiskRule boundary_rule(const PupilBoundary& boundary, int power, Vertex wave, double radius, int degree);

}  // namespace subray
