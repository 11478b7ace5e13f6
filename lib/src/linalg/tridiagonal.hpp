// Eigenvalues of several symmetric tridiagonal matrices at once, one to a vector lane.
//
// The QL iteration with explicit Wilkinson shifts (Bowdler, Martin, Reinsch and Wilkinson, Numer. Math. 11,
// 293, 1968) runs in step on all lanes. Explicit shifts make a zero off the diagonal harmless, so a smaller
// matrix is padded with zeros. Eigenvectors are never formed: the rotations act on a few probe vectors, which
// end as their projections on the eigenvectors. Put the small end of a graded matrix first.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

struct TridiagonalLanes {
  // `lanes` is 4 or 8.
  TridiagonalLanes(int lanes, Index order, Index probe_count)
      : diagonal(Matrix::Zero(lanes, order)),
        beside(Matrix::Zero(lanes, order)),
        probes(Matrix::Zero(lanes * probe_count, order)) {}

  double& probe(int lane, Index which, Index i) { return probes(which * diagonal.rows() + lane, i); }

  // Leaves the eigenvalues, in no order, in `diagonal`. An off-diagonal element under `negligible` counts as
  // 0.
  void diagonalise(double negligible);

  // The same for positive matrices of any scale, to a rounding of each one's largest eigenvalue.
  void diagonalise_graded();

  Matrix diagonal;  // (lane, i)
  Matrix beside;    // (lane, i) joins i and i + 1
  Matrix probes;
};

}  // namespace subray
