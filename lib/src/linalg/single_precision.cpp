#include "linalg/single_precision.hpp"

#include "base/cancel.hpp"
#include "linalg/lapack.hpp"

namespace subray {

// Each row of a is scaled, since a faint field would underflow.
ComplexMatrix single_precision_product(const ComplexMatrix& a, const Eigen::MatrixXcf& b) {
  stop_if_cancelled();
  const Vector norms = a.rowwise().norm().cwiseMax(1e-150);
  const Eigen::MatrixXcf scaled = (norms.cwiseInverse().asDiagonal() * a).cast<std::complex<float>>();
  Eigen::MatrixXcf c(a.rows(), b.cols());
  const std::complex<float> one = 1, zero = 0;
  cgemm_("N", "N", Int(c.rows()), Int(c.cols()), Int(a.cols()), &one, scaled.data(), stride(a.rows()),
         b.data(), stride(b.rows()), &zero, c.data(), stride(c.rows()), 1, 1);
  return norms.asDiagonal() * c.cast<Complex>();
}

}  // namespace subray
