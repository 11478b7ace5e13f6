#include "pupil/kinds/round_maps.hpp"

#include "linalg/triangular_product.hpp"
#include "math/bessel.hpp"

namespace subray {

int map_order_for(double radius, int max_order) {
  return std::max(max_order + 6, bessel_order(two_pi * radius, 1e-17)) / 8 * 8 + 7;
}

Matrix mapped_modes(const RoundPupil& pupil, MatrixView clear, int m, int max_order) {
  const std::shared_ptr<const Matrix> map = pupil.map(m, static_cast<int>(clear.cols()) - 1);
  const Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> own(clear.col(m).data(), clear.rows(), map->rows(),
                                                              Eigen::OuterStride<>(2 * clear.outerStride()));
  return times_lower_triangle(own, map->leftCols((max_order - m) / 2 + 1));
}

}  // namespace subray
