#include "state/qfi.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"

namespace subray {

Vector QfiResult::error_scales() const {
  return Vector::NullaryExpr(information.rows(), [&](Index mu) { return error_scale(mu); });
}

double QfiResult::weakest_share() const {
  double share = 1;
  for (Index mu = 0; mu < information_scale.size(); ++mu) {
    if (error_scale(mu) > rounding_level * information_scale[mu])
      share = std::min(share, error_scale(mu) / information_scale[mu]);
  }
  return share;
}

double QfiResult::relative(const Vector& errors) const {
  double largest = 0;
  for (Index mu = 0; mu < errors.size(); ++mu) {
    if (error_scale(mu) > rounding_level * information_scale[mu])
      largest = std::max(largest, errors[mu] / error_scale(mu));
  }
  return largest;
}

double relative_difference(const Matrix& one, const Matrix& other, const Vector& diagonal) {
  double largest = 0;
  for (Index mu = 0; mu < diagonal.size(); ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) {
      const double size = std::sqrt(diagonal[mu]) * std::sqrt(diagonal[nu]);
      if (size > 0) largest = std::max(largest, std::abs(one(mu, nu) - other(mu, nu)) / size);
    }
  }
  return largest;
}

void fail_in_rounding(double reached, double tolerance) {
  throw PointError(fmt::format(
      "the accuracy reached is {:.0e}, not the tolerance of {:g}: a parameter changes the light too "
      "little to tell from rounding; raise tolerance, or do not estimate it",
      reached, tolerance));
}

void zero_parameter(Matrix& information, Index mu) {
  information.row(mu).setZero();
  information.col(mu).setZero();
}

}  // namespace subray
