#include "linalg/complex.hpp"

#include "base/cancel.hpp"
#include "linalg/lapack.hpp"

namespace subray {
namespace {

ComplexMatrix general_product(ComplexView a, char on_a, ComplexView b, char on_b) {
  ComplexMatrix c(on_a == 'N' ? a.rows() : a.cols(), on_b == 'N' ? b.cols() : b.rows());
  const Complex one = 1, zero = 0;
  if (c.size() == 0) return c;
  stop_if_cancelled();
  zgemm_(&on_a, &on_b, Int(c.rows()), Int(c.cols()), Int(on_a == 'N' ? a.cols() : a.rows()), &one, a.data(),
         stride(a.outerStride()), b.data(), stride(b.outerStride()), &zero, c.data(), stride(c.rows()), 1, 1);
  return c;
}

}  // namespace

ComplexMatrix complex_product(ComplexView a, ComplexView b) { return general_product(a, 'N', b, 'N'); }
ComplexMatrix complex_inner_product(ComplexView a, ComplexView b) { return general_product(a, 'C', b, 'N'); }
ComplexMatrix complex_outer_product(ComplexView a, ComplexView b) { return general_product(a, 'N', b, 'C'); }

ComplexMatrix times_real(const ComplexMatrix& a, MatrixView b, Side on_b) {
  ComplexMatrix c(a.rows(), on_b == Side::plain ? b.cols() : b.rows());
  multiply(Eigen::Map<const Matrix>(reinterpret_cast<const double*>(a.data()), 2 * a.rows(), a.cols()),
           Side::plain, b, on_b, as_real(c));
  return c;
}

std::optional<ComplexMatrix> complex_cholesky(ComplexMatrix matrix) {
  int info = 0;
  zpotrf_("L", Int(matrix.rows()), matrix.data(), stride(matrix.rows()), &info, 1);
  if (info > 0) return std::nullopt;
  check_lapack("zpotrf", info);
  for (Index j = 1; j < matrix.cols(); ++j) matrix.col(j).head(j).setZero();
  return matrix;
}

void append_complex_rows_to_qr(ComplexMatrix& triangle, ComplexMatrix rows) {
  stop_if_cancelled();
  const Index columns = triangle.cols(), panel = std::min<Index>(columns, 32);
  ComplexMatrix reflectors(panel, columns), work(panel, columns);
  int info = 0;
  ztpqrt_(Int(rows.rows()), Int(columns), Int(0), Int(panel), triangle.data(), stride(columns), rows.data(),
          stride(rows.rows()), reflectors.data(), Int(panel), work.data(), &info);
  check_lapack("ztpqrt", info);
}

// The complex matrix-vector product of OpenBLAS 0.3.21 reads one element past the end of a row.
static void add_spare_column(ComplexMatrix& matrix) {
  matrix.conservativeResize(Eigen::NoChange, matrix.cols() + 1);
}

// Neither driver divides and conquers, so neither needs the check of checked_factorisation.hpp.
HermitianEigensystem hermitian_eigensystem(ComplexMatrix matrix) {
  const Index order = matrix.rows();
  Vector values(order), real_work(1 + 3 * order);
  Eigen::VectorXcd work(1 + 66 * order);
  add_spare_column(matrix);
  int info = 0;
  zheev_("V", "L", Int(order), matrix.data(), stride(order), values.data(), work.data(),
         Int(work.size() - order), real_work.data(), &info, 1, 1);
  check_lapack("zheev", info);
  return {std::move(values), matrix.leftCols(order)};
}

ComplexSvd complex_svd(ComplexMatrix matrix) {
  const Index rows = matrix.rows(), columns = matrix.cols(), rank = std::min(rows, columns);
  ComplexSvd result{ComplexMatrix(rows, rank), Vector(rank), ComplexMatrix(rank, columns)};
  for (ComplexMatrix* each : {&matrix, &result.left, &result.right}) add_spare_column(*each);
  Vector real_work(1 + 5 * rank);
  Eigen::VectorXcd work(1);
  for (const bool query : {true, false}) {
    int info = 0;
    zgesvd_("S", "S", Int(rows), Int(columns), matrix.data(), stride(rows), result.values.data(),
            result.left.data(), stride(rows), result.right.data(), stride(rank), work.data(),
            Int(query ? -1 : work.size() - rows - columns), real_work.data(), &info, 1, 1);
    check_lapack("zgesvd", info);
    if (query) work.resize(static_cast<Index>(work[0].real()) + rows + columns);
  }
  result.left.conservativeResize(Eigen::NoChange, rank);
  result.right = result.right.leftCols(columns).adjoint().eval();
  return result;
}

}  // namespace subray
