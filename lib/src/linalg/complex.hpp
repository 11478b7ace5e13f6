// Complex matrices, for fields that no symmetry makes real.
#pragma once

#include <complex>
#include <optional>

#include "linalg/matrix.hpp"

namespace subray {

using Complex = std::complex<double>;
using ComplexMatrix = Eigen::MatrixXcd;
using ComplexView = const Eigen::Ref<const ComplexMatrix>&;

// (-i)^power
inline Complex quarter_turns(int power) {
  return power % 2 == 0 ? Complex(power % 4 == 0 ? 1 : -1, 0) : Complex(0, power % 4 == 1 ? -1 : 1);
}

ComplexMatrix complex_product(ComplexView a, ComplexView b);        // a b
ComplexMatrix complex_inner_product(ComplexView a, ComplexView b);  // aᴴ b
ComplexMatrix complex_outer_product(ComplexView a, ComplexView b);  // a bᴴ

// a op(b), at the cost of a real product.
ComplexMatrix times_real(const ComplexMatrix& a, MatrixView b, Side on_b = Side::plain);

// The same numbers with each row's real and imaginary parts as two rows.
inline Eigen::Map<Matrix> as_real(ComplexMatrix& matrix) {
  return {reinterpret_cast<double*>(matrix.data()), 2 * matrix.rows(), matrix.cols()};
}

// The lower triangular L with L Lᴴ = matrix, or nothing if the matrix is not positive definite.
std::optional<ComplexMatrix> complex_cholesky(ComplexMatrix matrix);
// Replaces the R of a QR factorisation with the R of the same matrix with `rows` appended.
void append_complex_rows_to_qr(ComplexMatrix& triangle, ComplexMatrix rows);

struct HermitianEigensystem {
  Vector values;          // ascending
  ComplexMatrix vectors;  // columns
};

// These throw PointError.
HermitianEigensystem hermitian_eigensystem(ComplexMatrix matrix);

// matrix = left diag(values) rightᴴ, the values descending.
struct ComplexSvd {
  ComplexMatrix left;
  Vector values;
  ComplexMatrix right;
};
ComplexSvd complex_svd(ComplexMatrix matrix);

}  // namespace subray
