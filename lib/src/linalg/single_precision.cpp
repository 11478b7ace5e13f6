#include "linalg/single_precision.hpp"

#include "base/cancel.hpp"
#include "linalg/lapack.hpp"

namespace subray {
namespace {

// Each row is scaled, since a faint field would underflow.
struct ScaledRows {
  explicit ScaledRows(const ComplexMatrix& rows)
      : norms(rows.rowwise().norm().cwiseMax(1e-150)),
        values((norms.cwiseInverse().asDiagonal() * rows).cast<std::complex<float>>()) {
    stop_if_cancelled();
  }

  Vector norms;
  Eigen::MatrixXcf values;
};

}  // namespace

// The table is the left factor here and below, since BLAS then reads it up to twice as fast for a few rows.
ComplexMatrix single_precision_product(const ComplexMatrix& a, const Eigen::MatrixXcf& table) {
  const ScaledRows scaled(a);
  Eigen::MatrixXcf c(table.rows(), a.rows());
  const std::complex<float> one = 1, zero = 0;
  cgemm_("N", "T", Int(c.rows()), Int(c.cols()), Int(a.cols()), &one, table.data(), stride(table.rows()),
         scaled.values.data(), stride(a.rows()), &zero, c.data(), stride(c.rows()), 1, 1);
  return scaled.norms.asDiagonal() * c.transpose().cast<Complex>();
}

ComplexMatrix single_precision_series(const ComplexMatrix& terms,
                                      const Eigen::Ref<const Eigen::MatrixXf>& table) {
  const ScaledRows scaled(terms);
  Index count = terms.cols();
  while (count > 1 && scaled.values.col(count - 1).cwiseAbs2().maxCoeff() < 1e-14F) --count;
  Eigen::MatrixXf c(table.rows(), 2 * terms.rows());  // real and imaginary parts by turns
  const float one = 1, zero = 0;
  sgemm_("N", "T", Int(c.rows()), Int(c.cols()), Int(count), &one, table.data(), stride(table.outerStride()),
         reinterpret_cast<const float*>(scaled.values.data()), stride(c.cols()), &zero, c.data(),
         stride(c.rows()), 1, 1);
  return ComplexMatrix::NullaryExpr(terms.rows(), table.rows(), [&](Index row, Index node) {
    return scaled.norms[row] * Complex(c(node, 2 * row), c(node, 2 * row + 1));
  });
}

}  // namespace subray
