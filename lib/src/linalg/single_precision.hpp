// For large tables that need only a few digits.
#pragma once

#include "linalg/complex.hpp"

namespace subray {

// a tableᵀ, to a relative error of about 1e-6.
ComplexMatrix single_precision_product(const ComplexMatrix& a, const Eigen::MatrixXcf& table);
// The same for a real table. The last terms are left out if they are under that error.
ComplexMatrix single_precision_series(const ComplexMatrix& terms,
                                      const Eigen::Ref<const Eigen::MatrixXf>& table);

}  // namespace subray
