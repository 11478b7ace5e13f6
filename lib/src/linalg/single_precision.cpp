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
  ComplexMatrix restored(const Eigen::MatrixXcf& product) const {
    return norms.asDiagonal() * product.cast<Complex>();
  }

  Vector norms;
  Eigen::MatrixXcf values;
};

}  // namespace

ComplexMatrix single_precision_product(const ComplexMatrix& a, const Eigen::MatrixXcf& b) {
  const ScaledRows scaled(a);
  Eigen::MatrixXcf c(a.rows(), b.cols());
  const std::complex<float> one = 1, zero = 0;
  cgemm_("N", "N", Int(c.rows()), Int(c.cols()), Int(a.cols()), &one, scaled.values.data(), stride(a.rows()),
         b.data(), stride(b.rows()), &zero, c.data(), stride(c.rows()), 1, 1);
  return scaled.restored(c);
}

ComplexMatrix single_precision_series(const ComplexMatrix& terms,
                                      const Eigen::Ref<const Eigen::MatrixXf>& table) {
  const ScaledRows scaled(terms);
  Index count = terms.cols();
  while (count > 1 && scaled.values.col(count - 1).cwiseAbs2().maxCoeff() < 1e-14F) --count;
  Eigen::MatrixXcf c(terms.rows(), table.rows());
  const float one = 1, zero = 0;
  sgemm_("N", "T", Int(2 * c.rows()), Int(c.cols()), Int(count), &one,
         reinterpret_cast<const float*>(scaled.values.data()), stride(2 * c.rows()), table.data(),
         stride(table.outerStride()), &zero, reinterpret_cast<float*>(c.data()), stride(2 * c.rows()), 1, 1);
  return scaled.restored(c);
}

}  // namespace subray
