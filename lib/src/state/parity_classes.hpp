// Mirrors split ρ into blocks by parity. A derivative of parity q joins block b to block b xor q, so
// parameters of different parity share no information.
#pragma once

#include <array>
#include <vector>

#include "linalg/matrix.hpp"
#include "scene/geometry.hpp"

namespace subray {

template <class T>
using ByParity = std::array<T, both_mirrors + 1>;

// The positions of the derivatives or normal velocities of each parity.
template <class Derivative>
ByParity<std::vector<Index>> parity_classes(const std::vector<Derivative>& derivatives, Mirrors mirrors) {
  ByParity<std::vector<Index>> classes;
  for (Index mu = 0; mu < std::ssize(derivatives); ++mu)
    classes[derivatives[mu].parity & mirrors].push_back(mu);
  return classes;
}

inline void add_class(Matrix& information, const std::vector<Index>& members, const Matrix& part) {
  for (Index i = 0; i < part.rows(); ++i) {
    for (Index j = 0; j < part.cols(); ++j) information(members[i], members[j]) += part(i, j);
  }
}

// QFI does not depend on where the source is, and the basis is smallest about the middle of its box.
inline void recentre(Array& x, Array& y, Mirrors mirrors) {
  if ((mirrors & mirror_x) == 0) x -= (x.minCoeff() + x.maxCoeff()) / 2;
  if ((mirrors & mirror_y) == 0) y -= (y.minCoeff() + y.maxCoeff()) / 2;
}

}  // namespace subray
