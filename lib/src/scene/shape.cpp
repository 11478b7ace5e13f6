#include "scene/shape.hpp"

#include "base/numbers.hpp"
#include "math/quadrature.hpp"

namespace subray {

// One more for the factor that a velocity brings.
int Sampling::degree(double for_band) const {
  return resolving_degree(for_band, accuracy) + 1 + extra_degree;
}

// From the remainder of the Gauss-Legendre rule, which is sharper than `degree` on a short interval.
int Sampling::pixel_degree(double half_band, double share) const {
  const double k = probe_band(half_band) * share;
  int count = 1;
  for (double error = square(k) / 6; error > accuracy; ++count)
    error *= square(k) / (3 * (2 * count + 1) * (2 * count + 3));
  return 2 * count - 1;
}

void Extent::include(double x, double y) {
  half_width = std::max(half_width, std::abs(x));
  half_height = std::max(half_height, std::abs(y));
  max_radius = std::max(max_radius, std::sqrt(square(x) + square(y)));
}

}  // namespace subray
