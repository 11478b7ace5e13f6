#include "pupil/modes/clear_pupil.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "math/bessel.hpp"

namespace subray {

// Light is the square of an amplitude. A small source's information lies in amplitudes that are c times
// smaller.
int max_order_for(double max_radius, double accuracy) {
  const double c = two_pi * max_radius;
  return std::max(2, bessel_order(c, std::sqrt(accuracy) * std::clamp(c, 1e-30, 1.0) / 4));
}

// With j_ν = J_ν/x: 2ν j_ν' = (ν-1) j_{ν-1} - (ν+1) j_{ν+1} and 2ν j_ν/x = j_{ν-1} + j_{ν+1}.
Matrix clear_radial(const Matrix& bessel, int max_order) {
  const Index count = bessel.rows();
  Matrix table(3 * count, max_order + 1);
  for (int p = 0; p <= max_order; ++p) {
    const double norm = 2 * std::sqrt(p + 1.0), rate = pi * norm / (p + 1);
    const auto below = bessel.col(std::max(p - 1, 0)), above = bessel.col(p + 1);
    table.col(p).head(count) = norm * bessel.col(p);
    table.col(p).segment(count, count) = (rate * p) * below - (rate * (p + 2)) * above;
    table.col(p).tail(count) = (p > 0 ? rate : 0) * (below + above);
  }
  return table;
}

// The square of 1e-11 is far under the rounding of the sums.
Matrix bessel_for_tails(const Array& radii, int max_order) {
  return bessel_over_x(two_pi * radii,
                       std::max(max_order + 3, bessel_order(two_pi * radii.maxCoeff(), 1e-11)));
}

Matrix radial_integrals(const Matrix& bessel, int max_order) {
  Matrix integrals(bessel.rows(), max_order + 1);
  Array tail = Array::Zero(bessel.rows());
  for (Index p = bessel.cols() - 1; p >= 0; --p) {
    if (p <= max_order) integrals.col(p) = 2 * bessel.col(p).array().square() + 4 * tail;
    tail += bessel.col(p).array().square();
  }
  return integrals;
}

}  // namespace subray
