#include "pupil/modes/zernike_transform.hpp"

#include "base/cache.hpp"
#include "base/numbers.hpp"
#include "math/quadrature.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {

std::shared_ptr<const ZernikeTransform> ZernikeTransform::of_order(int max_order) {
  return cached<ZernikeTransform>({"zernike transform", {1.0 * max_order}},
                                  [&] { return ZernikeTransform(max_order); });
}

double ZernikeTransform::bytes() const {
  double sum = bytes_of(u_) + bytes_of(v_) + bytes_of(angular_);
  for (const Matrix& table : radial_) sum += bytes_of(table);
  return sum;
}

ZernikeTransform::ZernikeTransform(int max_order)
    : max_order_(max_order), angular_(2 * max_order + 2, 2 * max_order + 2) {
  const Rule& squares = gauss_legendre(max_order / 2 + 1);
  const Array radii = ((1 + squares.nodes) / 2).sqrt();
  const Index angles = angular_.rows();
  u_.resize(radii.size() * angles);
  v_.resize(u_.size());
  const auto angle = [&](Index steps) {
    return two_pi * static_cast<double>(steps % angles) / static_cast<double>(angles);
  };
  for (Index j = 0; j < angles; ++j) {
    u_.segment(j * radii.size(), radii.size()) = radii * std::cos(angle(j));
    v_.segment(j * radii.size(), radii.size()) = radii * std::sin(angle(j));
    for (Index m = 0; m <= max_order; ++m) {
      const double weight = (m == 0 ? 1 : std::numbers::sqrt2) / static_cast<double>(angles);
      angular_(j, 2 * m) = weight * std::cos(angle(m * j));
      angular_(j, 2 * m + 1) = weight * std::sin(angle(m * j));
    }
  }
  for (int m = 0; m <= max_order; ++m)
    radial_.emplace_back((squares.weights / (2 * std::numbers::sqrt2)).matrix().asDiagonal() *
                         zernike_radial(m, (max_order - m) / 2 + 1, radii));
}

ComplexMatrix ZernikeTransform::operator()(const ComplexMatrix& values) const {
  const Index rows = 2 * values.rows(), radii = radial_[0].rows();
  const Matrix harmonics = product(
      Eigen::Map<const Matrix>(reinterpret_cast<const double*>(values.data()), rows * radii, angular_.rows()),
      angular_);
  ComplexMatrix coefficients(values.rows(), mode_count(max_order_));
  for (int m = 0; m <= max_order_; ++m) {
    for (int sine = 0; sine <= std::min(m, 1); ++sine) {
      const Matrix own =
          product(Eigen::Map<const Matrix>(&harmonics(0, 2 * m + sine), rows, radii), radial_[m]);
      for (int k = 0; k < own.cols(); ++k)
        as_real(coefficients).col(noll_index(m + 2 * k, m, sine == 1)) = own.col(k);
    }
  }
  return coefficients;
}

}  // namespace subray
