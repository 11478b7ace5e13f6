#include "math/band_limited.hpp"

#include <Eigen/QR>

#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {

int band_limited_degree(double half, double band, double accuracy) {
  return bessel_order(band * half, accuracy) + 2;
}

BandLimitedSamples::BandLimitedSamples(double half, double band, double accuracy) : half_(half) {
  const Index count = band_limited_degree(half, band, accuracy) + 1;
  const Array nodes = chebyshev_nodes(-half, half, count);
  const Eigen::ArrayXXd phases =
      chebyshev_nodes(-band, band, 2 * count).tail(count).matrix() * nodes.matrix().transpose();
  Matrix waves(2 * count, count);
  waves << phases.cos().matrix(), phases.sin().matrix();
  Eigen::ColPivHouseholderQR<Matrix> factors(waves);
  const Index rank = factors.setThreshold(accuracy).rank();
  const auto& order = factors.colsPermutation().indices();
  const Matrix top = factors.matrixR().topRows(rank).triangularView<Eigen::Upper>();
  const Matrix shares = top.leftCols(rank).triangularView<Eigen::Upper>().solve(top);
  places_ = nodes(order.head(rank));
  to_nodes_ = factors.colsPermutation() * shares.transpose();
}

Matrix BandLimitedSamples::interpolation(const Array& wanted) const {
  return product(chebyshev_interpolation(wanted, -half_, half_, to_nodes_.rows()), to_nodes_);
}

}  // namespace subray
