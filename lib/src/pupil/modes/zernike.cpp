#include "pupil/modes/zernike.hpp"

#include <cmath>
#include <numbers>

#include "pupil/modes/noll.hpp"

namespace subray {

namespace {

// `value` times the Jacobi polynomial P_k^(0,m)(x), by its three-term recurrence.
Matrix jacobi_table(int m, Index count, const Array& x, Array value) {
  Matrix table(x.size(), count);
  Array below = Array::Zero(x.size());
  for (int k = 0; k < count; ++k) {
    const double p = m + 2 * k;
    if (k == 1) below = value * (1 + p * (x - 1) / 2);
    if (k > 1) {
      below = ((p - 1) * (p * (p - 2) * x - m * m) * value - 2 * p * (k - 1) * (k + m - 1) * below) /
              (2 * (p - 2) * k * (k + m));
    }
    if (k > 0) below.swap(value);
    table.col(k) = std::sqrt(2 * (p + 1)) * value;
  }
  return table;
}

}  // namespace

Matrix zernike_radial(int m, Index count, const Array& u) {
  return jacobi_table(m, count, 2 * u.square() - 1, u.pow(m));
}

Matrix zernike_table(int max_order, const Array& u, const Array& v) {
  Matrix table(u.size(), mode_count(max_order));
  const Array x = 2 * (u.square() + v.square()) - 1;
  Array cosine = Array::Ones(u.size()), sine = Array::Zero(u.size());  // the parts of (u + iv)^m
  for (int m = 0; m <= max_order; ++m) {
    const Matrix radial = jacobi_table(m, (max_order - m) / 2 + 1, x,
                                       Array::Constant(u.size(), m == 0 ? 1 / std::numbers::sqrt2 : 1));
    for (int k = 0; k < radial.cols(); ++k) {
      table.col(noll_index(m + 2 * k, m, false)) = radial.col(k).array() * cosine;
      if (m > 0) table.col(noll_index(m + 2 * k, m, true)) = radial.col(k).array() * sine;
    }
    const Array next = cosine * u - sine * v;
    sine = sine * u + cosine * v;
    cosine = next;
  }
  return table;
}

}  // namespace subray
