// Cramér-Rao bounds: the diagonal of an information matrix's inverse.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// Rounding hides a smaller share of a parameter's own information.
inline constexpr double least_information_share = 1e-13;

// Each is 1 over the information that is left when the other parameters are unknown. It is +inf for a
// parameter that the others can mimic to within `singular_share` of its own information, and finite for the
// rest even then.
Vector cramer_rao_bounds(const Matrix& information, double singular_share = least_information_share);

// A bound or an eigenvalue is given only if the matrix's error cannot change it by more than this share.
inline constexpr double least_support = 0.01;

// For a matrix whose elements are known to `error` times the roots of `scale`. A bound is +inf if the others
// can mimic its parameter to within that error, and NaN if it is otherwise past least_support.
Vector supported_bounds(const Matrix& information, const Vector& scale, double error);

// The eigenvalues of such a matrix, the largest first, with their errors and their eigenvectors.
struct FisherSpectrum {
  Array values, errors;
  Matrix vectors;
};
FisherSpectrum fisher_spectrum(const Matrix& information, const Vector& scale, double error);

}  // namespace subray
