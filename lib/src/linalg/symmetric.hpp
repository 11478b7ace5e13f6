// Factorisations of real symmetric matrices.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace subray {

struct Eigensystem {
  Vector values;
  Matrix vectors;  // columns
};

// The eigenvalues ascend.
Eigensystem eigensystem(Matrix matrix);

// sum += aᵀ a, on and under the diagonal.
void add_gram(MatrixView a, MatrixSpan sum);

// These replace a with a T, a T⁻¹ and a T⁻ᵀ, for the lower triangle T.
void times_triangle(MatrixSpan a, MatrixView triangle);
void over_triangle(MatrixSpan a, MatrixView triangle);
void over_transposed_triangle(MatrixSpan a, MatrixView triangle);

struct Pivots {
  Index rank = 0;
  std::vector<Index> rows;  // the matrix's row for each row of L
};

// Pivoted Cholesky in place: the first `rank` columns of the lower triangle become L. It stops when no
// diagonal element of the rest exceeds `floor`.
Pivots pivoted_cholesky(Matrix& matrix, double floor);

// The same L, in the matrix's own row order.
Matrix low_rank_factor(Matrix matrix, double floor);

// matrix⁻¹ right, for a positive definite matrix.
Matrix solve_definite(Matrix matrix, Matrix right);

// A matrix with a few probe vectors, one to a column.
struct ProbedMatrix {
  Matrix matrix, probes;
};

// The same after Householder's reduction.
struct ProbedTridiagonal {
  explicit ProbedTridiagonal(ProbedMatrix problem);

  Vector diagonal, beside;
  Matrix probes;
};

// Eigenvalues in no order, and (k, i) the projection of probe k on eigenvector i.
struct ProbedSpectrum {
  Vector values;
  Matrix projections;
};

// Up to four matrices with equally many probes, their large end first. Eigenvalues are right to a few
// roundings of the largest one.
std::vector<ProbedSpectrum> probed_spectra(const std::vector<ProbedTridiagonal>& problems);

// The same with whole eigenvectors. Small matrices take a third of the time of `eigensystem`.
std::vector<Eigensystem> graded_eigensystems(std::vector<Matrix> matrices);

}  // namespace subray
