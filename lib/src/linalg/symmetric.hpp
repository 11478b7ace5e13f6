// Factorisations of real symmetric matrices.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace subray {

struct Eigensystem {
  Vector values;   // ascending
  Matrix vectors;  // columns
};

Eigensystem eigensystem(Matrix matrix);

// Pivoted Cholesky: L with matrix ≈ L Lᵀ, in the matrix's own row order. It stops when no diagonal element of
// the rest exceeds `floor`. Reads the lower triangle.
Matrix low_rank_factor(Matrix matrix, double floor);

// matrix⁻¹ right, for a positive definite matrix.
Matrix solve_definite(Matrix matrix, Matrix right);

// A matrix with a few probe vectors, one to a column.
struct ProbedMatrix {
  Matrix matrix, probes;
};

// Eigenvalues in no order, and (k, i) the projection of probe k on eigenvector i.
struct ProbedSpectrum {
  Vector values;
  Matrix projections;
};

// Up to four matrices with equally many probes, their large end first. Eigenvalues are right to a few
// roundings of the largest one.
std::vector<ProbedSpectrum> probed_spectra(std::vector<ProbedMatrix> problems);

}  // namespace subray
