// Four matrices of one shape, one to a vector lane. Small factorisations run four at a time on these, with no
// remainders and no sums across a register. A smaller matrix is padded with zeros.
#pragma once

#include "base/simd.hpp"
#include "linalg/tridiagonal.hpp"

namespace subray {

// Element (i, j) is the pack at data + i down + j across.
struct LaneView {
  double* data;
  Index down, across = pack_size;

  double* operator()(Index i, Index j) const { return data + i * down + j * across; }
  LaneView from(Index i, Index j) const { return {(*this)(i, j), down, across}; }
  LaneView transposed() const { return {data, across, down}; }
};

// Zeros at first, and stored by rows.
class LaneMatrix {
 public:
  LaneMatrix(Index rows, Index columns);
  struct Unset {};
  LaneMatrix(Index rows, Index columns, Unset);

  LaneView view() const { return view_; }

 private:
  Vector values_;
  LaneView view_;
};

// c += scale a b, for a of `rows` × `depth` and b of `depth` × `columns`.
void lane_multiply(LaneView a, LaneView b, LaneView c, Index rows, Index columns, Index depth,
                   double scale = 1);

// c += aᵀ a on and above the diagonal, at least.
void lane_gram(LaneView a, LaneView c, Index rows, Index columns);

// For [G X] with G positive definite apart from its padding, given above its diagonal: X becomes G⁻¹ X, and G
// is lost.
void lane_solve(LaneView system, Index order, Index count);

// For [G X] likewise: the eigenvalues of G, and the projections of X's columns on its eigenvectors. Both are
// lost.
TridiagonalLanes lane_spectra(LaneView system, Index order, Index count);

}  // namespace subray
