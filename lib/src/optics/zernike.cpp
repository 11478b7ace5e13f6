#include "optics/zernike.hpp"

#include <cmath>

namespace subray {

// u^m times the Jacobi polynomial P_k^(0,m)(2u² - 1), by its three-term recurrence.
Matrix zernike_radial(int m, Index count, const Array& u) {
  Matrix table(u.size(), count);
  const Array x = 2 * u.square() - 1;
  Array below = Array::Zero(u.size()), value = u.pow(m);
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

}  // namespace subray
