#include "state/solvers/density/ring_weights.hpp"

#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {

RingWeights::RingWeights(const SourceQuadrature& quadrature)
    : quadrature_(quadrature), points_(quadrature.x, quadrature.y) {
  const double reach = points_.radius.maxCoeff();
  const Index count = bessel_order(2 * two_pi * reach, epsilon) / 2 + 2;
  radii_ = chebyshev_nodes(0, square(reach), count).sqrt();
  interpolation_ = chebyshev_interpolation(points_.radius.square(), 0, square(reach), count);
}

std::vector<std::array<HarmonicWeights, 2>> RingWeights::harmonic(int highest) const {
  const Matrix angular = harmonics(points_, highest);
  std::vector<std::array<HarmonicWeights, 2>> rows;
  rows.push_back({weights_of(nullptr, angular, false), weights_of(nullptr, angular, true)});
  for (const NodeDerivative& derivative : quadrature_.derivatives)
    rows.push_back({weights_of(&derivative, angular, false), weights_of(&derivative, angular, true)});
  return rows;
}

// g has the parity of n, and dg/dr and g/r have the other. An odd function is r times an even one.
HarmonicWeights RingWeights::weights_of(const NodeDerivative* derivative, const Matrix& angular,
                                        bool odd) const {
  const Mirrors parity = derivative != nullptr ? derivative->parity : 0;
  HarmonicWeights result{std::vector<Index>(angular.cols(), -1), {}};
  std::vector<Index> columns;
  for (Index column = 0; column < angular.cols(); ++column) {
    const Mirrors own = zernike_parity(odd ? 1 : 0, column % 2 == 1);
    if ((column / 2 % 2 == 1) != odd || ((own ^ parity) & quadrature_.mirrors) != 0) continue;
    result.place[column] = std::ssize(columns);
    columns.push_back(column);
  }
  const Index rings = radii_.size(), count = std::ssize(columns);
  result.table.resize(derivative != nullptr ? 2 * rings : rings, count);
  if (count == 0) return result;

  Matrix weighted(angular.rows(), count);
  const auto on_rings = [&](Array weight, bool odd_function, bool turned) -> Matrix {
    if (odd_function) weight *= points_.radius;
    for (Index j = 0; j < count; ++j) {
      const Index column = columns[j], n = column / 2;
      const auto factor = static_cast<double>(!turned ? 1 : column % 2 == 1 ? n : -n);
      weighted.col(j) = factor * weight * angular.col(turned ? column ^ 1 : column).array();
    }
    Matrix table = radial(weighted);
    if (odd_function) table.array().colwise() /= radii_;
    return table;
  };
  const Array& weight = quadrature_.weight;
  if (derivative == nullptr) {
    result.table = on_rings(weight, odd, false);
    return result;
  }
  const Array &vx = derivative->vx, &vy = derivative->vy;
  auto values = result.table.topRows(rings);
  values = on_rings(weight * (vy * points_.cosine - vx * points_.sine), !odd, true);
  values.array().colwise() /= radii_;
  if ((derivative->log_derivative != 0).any())
    values += on_rings(weight * derivative->log_derivative, odd, false);
  result.table.bottomRows(rings) = on_rings(weight * (vx * points_.cosine + vy * points_.sine), !odd, false);
  return result;
}

}  // namespace subray
