// Noll's numbering of the Zernike modes (J. Opt. Soc. Am. 66, 207, 1976), here counted from 0.
#pragma once

#include <cmath>

#include "linalg/matrix.hpp"

namespace subray {

// The number of modes of radial order up to `max_order`.
constexpr Index mode_count(int max_order) { return Index{max_order + 1} * (max_order + 2) / 2; }

// Noll's even numbers are the cosines.
constexpr Index noll_index(int order, int m, bool sine) {
  const Index first = mode_count(order - 1);
  if (m == 0) return first;
  const Index lower = first + m - 1;
  return (lower % 2 == 0) == sine ? lower : lower + 1;
}

inline int radial_order(Index index) {
  return static_cast<int>((std::sqrt(8.0 * static_cast<double>(index) + 1) - 1) / 2);
}

}  // namespace subray
