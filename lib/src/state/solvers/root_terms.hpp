// QFI from the square root of ρ. With A = U Σ Vᵀ and D = Uᵀ ∂A V,
//
//   H = 2 Σ_ij (D_ij σ_j + D_ji σ_i)²/(σ_i² + σ_j²) + 4 ‖(1 - U Uᵀ) ∂A V‖².
//
// Every term is bounded however small σ is, so nothing is cut off. Thermal light only changes the
// denominators. Where the rank of A changes, state/dark_limit.hpp gives the limit; a sky must then be absent.
#pragma once

#include <span>

#include "linalg/svd.hpp"
#include "state/thermal.hpp"

namespace subray {

// One block of A, and the parts of ∂A V that lead from it into one other block, a matrix for each parameter.
struct RootBlock {
  const Svd& factors;
  std::vector<MatrixPart> derivatives;
};

// The terms with i in block `to` and j in block `from`.
Matrix root_terms(const RootBlock& from, const RootBlock& to, const Thermal& thermal);

}  // namespace subray
