// LAPACK's divide-and-conquer drivers, with a check and a slower driver behind them.
//
// On a plateau of singular values that differ by a few roundings, dgesdd can fail, or report success with
// vectors that are not orthogonal: its dlasd2 deflates too little (Reference-LAPACK, issue 255 and pull
// request 1286). A large disk's spectrum is such a plateau.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "linalg/matrix.hpp"

namespace subray {

// matrix = left diag(values) rightᵀ, with orthonormal columns on both sides.
struct Factorisation {
  Matrix left;
  Vector values;
  Matrix right;
};

// How far it is from that, relative to the largest value, seen through two fixed vectors at the cost of a few
// products with them. NaN if any number is.
double factorisation_defect(MatrixView matrix, const Factorisation& factors);

// Returns nullopt if the driver reports a failure.
using FactorisationDriver = std::function<std::optional<Factorisation>(Matrix)>;

// From the first driver that passes the check. Throws PointError if none does.
Factorisation checked_factorisation(MatrixView matrix, std::span<const FactorisationDriver> drivers);

// dgesdd, then dgesvd. The values descend.
std::span<const FactorisationDriver> svd_drivers();

// dsyevd, then dsyev. The values ascend.
std::span<const FactorisationDriver> symmetric_drivers();

}  // namespace subray
