// Quadrature over a pupil of any outline. Each opening is cut into slabs at the heights where its outline, or
// that of what covers it, has a corner. Within a slab the ends of each horizontal line are smooth.
#pragma once

#include "math/region.hpp"
#include "pupil/aperture.hpp"

namespace subray {

struct OpenArea {
  std::vector<Region> openings = {}, covers = {};
  double waist = infinity;
  // If given, the amplitudes on the one opening, which is their box: a column for each row, the top one
  // first.
  std::shared_ptr<const Matrix> mask = {};

  // As Aperture::rule, but with weights of ∫ P^power that are not normalised.
  PupilRule rule(int degree, double band, int power) const;
  // As Aperture::amplitude_along, on the scale of those weights.
  Array amplitude_along(const Array& u, double v) const;

  // Of the smallest circle about the axis that holds its light.
  double max_radius() const;
};

}  // namespace subray
