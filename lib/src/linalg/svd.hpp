// The singular value decomposition T = V Σ Uᵀ of a matrix whose rows arrive in pieces. V can be long, so it
// is never formed: it acts on companion columns C that arrive with T.
//
// Up to order 64, a pivoted QR and one-sided Jacobi rotations (Drmač and Veselić, SIAM J. Matrix Anal. Appl.
// 29, 1322, 2008) keep small singular values right to their own size when T's columns are graded. Larger
// matrices go to LAPACK, and are right to a rounding of the largest singular value.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace subray {

// StreamingSvd takes Jacobi's method up to this rank, and compresses this many rows at a time.
inline constexpr Index jacobi_limit = 64;
inline constexpr Index pending_limit = 1024;

struct Svd {
  Vector values;                       // in no order; exact zeros are left out
  Matrix vectors;                      // U, one column for each value
  Matrix companions;                   // Cᵀ V; any columns past the values are for the null space of Tᵀ
  bool graded = true;                  // false if the values are right only to a rounding of the largest
  std::vector<Index> negligible = {};  // the values that a caller has marked as too near their rounding
};

class StreamingSvd {
 public:
  // `rows` is the number that will arrive in all. With `keep_null_space`, V is square, so that nothing of the
  // companions is lost.
  StreamingSvd(Index rows, Index columns, Index companion_columns, bool keep_null_space = false);

  // Room for the next rows of [T C], to be filled before the next call.
  MatrixSpan next_rows(Index count);

  Svd finish();

 private:
  void compress();
  void keep_null_rows(MatrixView companions);

  Index columns_, filled_ = 0;
  bool keep_null_space_;
  std::vector<Matrix> null_companions_;  // columns of Cᵀ V for the null space
  Matrix pending_;                       // rows as they came
  Matrix reduced_;                       // [R QᵀC] of the earlier ones
};

// graded_svd finds no value whose square is under this. A secular equation on such squares does not yet
// underflow.
inline constexpr double least_graded_square = 1e-250;

// Of a whole T, by Jacobi's method at any order. What the QR leaves of a column is dropped once it is only
// that column's rounding, so that a rank which is exactly low stays so.
struct GradedSvd {
  Vector values;
  Matrix vectors;
  double dropped = 0;  // about the largest singular value that may have been lost so
};
GradedSvd graded_svd(Matrix matrix);

// Replaces a matrix with the R of its QR factorisation, which has no more rows than columns.
void reduce_to_triangle(Matrix& matrix);
// Replaces the R of a QR factorisation with the R of the same matrix with `rows` appended.
void append_rows_to_qr(MatrixSpan triangle, Matrix rows);

}  // namespace subray
