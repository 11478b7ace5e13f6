// The QFI at a point where the rank of ρ changes, such as a point source exactly on the axis in a band, or
// two lines that coincide.
//
// There a parameter lights a direction in mode space that is exactly dark, and the formula of root_terms.hpp
// jumps (Šafránek, Phys. Rev. A 95, 052320, 2017). In its limit a dark direction u keeps all of 4 ‖uᵀ ∂A‖²,
// as a sorter's dark mode does. root_terms gives that limit if the SVD of A keeps its null space and has its
// dark directions marked.
#pragma once

#include <functional>
#include <limits>

#include "linalg/svd.hpp"

namespace subray {

// When a direction counts as dark.
struct DarkLimit {
  // For a source whose faintest part has this share of the light, which must stay lit.
  static DarkLimit for_share(double faintest_share);

  // `orders` has the Zernike order of each mode. A mode's rounding is relative to the light in its own and
  // all higher orders, so a tiny source's tiny singular values are not dark.
  void mark(Svd& factors, const std::vector<int>& orders) const;

  double least_light;                                       // as a share of that light
  int last_graded_order = std::numeric_limits<int>::max();  // as in StateFactor
};

// Behind some pupils, the limit for a line depends on ever fainter directions, and converges only as a power
// of the order. So a line is solved twice: with this many times the usual accuracy, and as below.
inline constexpr double line_refinement = 1e-5;
// The limit for the rougher solution, which serves only to estimate the error.
DarkLimit rougher(DarkLimit limit);
// That error, relative to `diagonal`. Throws PointError if it is above the tolerance.
double checked_line_error(const Matrix& refined, const Matrix& rough, const Vector& diagonal,
                          double tolerance);

}  // namespace subray
