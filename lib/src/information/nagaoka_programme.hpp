// The semidefinite programme of the Nagaoka-Hayashi bound (Conlon, Suzuki, Lam and Assad, npj Quantum Inf. 7,
// 110, 2021), for a real state.
//
// An estimator of parameter μ is a symmetric matrix X_μ. With the products B = [X_1 √ρ ... X_p √ρ], the bound
// is the least tr L for which
//
//   [[L, Bᵀ], [B, 1]] is positive semidefinite,   L_μν = L_νμ,   and the estimators are unbiased.
//
// The unknowns are x_ij = X_ij sqrt((λ_i + λ_j)/2), whose squares sum to those of B. So no number in the
// programme is small merely because an eigenvalue of ρ is.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// One diagonal block of ρ.
struct ProgrammeBlock {
  Vector eigenvalues;  // those above 0; any further modes are dark
  // A column for each constraint, which holds a (mode, lit mode) matrix. Over all blocks they are nearly
  // orthonormal.
  Matrix constraints;
};

// The lower bound is the value of a feasible point of the dual programme, and the upper that of the primal.
struct Bracket {
  double gap() const { return upper / lower - 1; }

  double lower, upper;
};

// The estimator μ is unbiased if its inner products with the constraints are column μ of `targets`. It stops
// at this relative gap, or when its work has run out. Throws PointError.
Bracket solve_nagaoka_programme(const std::vector<ProgrammeBlock>& blocks, const Matrix& targets, double gap);

}  // namespace subray
