// The eigensystem of D + z zᵀ, for a diagonal D ≥ 0 whose elements may span hundreds of decades.
//
// Each eigenvalue is a root of 1 + Σ z_j²/(d_j - λ), found as its distance from the nearer pole, so it is
// right to its own size. The eigenvectors come from the z for which those roots are exact, and so are
// orthogonal (Gu and Eisenstat, SIAM J. Matrix Anal. Appl. 15, 1266, 1994).
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// Replaces the diagonal by the eigenvalues, in no order, and gives their vectors. Takes elements up to about
// 1, that are 0 or above 1e-250. An exact null space stays one. Throws PointError.
Matrix add_rank_one(Vector& diagonal, Vector z);

}  // namespace subray
