// Quadrature over a pupil of any outline. Each opening is cut into slabs at the heights where its outline, or
// that of what covers it, has a corner. Within a slab the ends of each horizontal line are smooth.
#pragma once

#include <memory>

#include "base/numbers.hpp"
#include "linalg/matrix.hpp"
#include "math/region.hpp"

namespace subray {

// A rule must integrate P^power times a polynomial of this degree times any wave exp(i k·u) with |k| ≤ band.
struct Integrand {
  int degree = 0;
  double band = 0;
  int power = 2;
  // Whether the polynomial may vary as much on each opening as it does on the whole pupil. The own
  // polynomials of a pupil with wide gaps do; one that is bounded on the enclosing circle does not.
  bool varies_on_each_opening = false;
};

// The nodes run opening by opening, and those on one line of constant v stand together.
struct PupilRule {
  double bytes() const { return 24 * static_cast<double>(u.size()); }

  Array u, v, weights;
  std::vector<Index> opening_ends = {};  // the node after the last of each opening
};

struct OpenArea {
  std::vector<Region> openings = {}, covers = {};
  double waist = infinity;
  // If given, the amplitudes on the one opening, which is their box: a column for each row, the top one
  // first.
  std::shared_ptr<const Matrix> mask = {};

  // The weights and amplitudes of these three are not normalised.
  PupilRule rule(const Integrand& integrand) const;
  // The amplitude at these ascending places on a line of constant v.
  Array amplitude_along(const Array& u, double v) const;
  // The factor that `waist` gives the amplitude, at these squared radii. It is 1 on the edge of the
  // obstruction, so that it cannot all underflow.
  Array gaussian(const Array& squares) const;
  // The radius of the smallest circle about the axis that holds the light.
  double max_radius() const;
};

}  // namespace subray
