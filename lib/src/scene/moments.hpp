// A quadrature as weights that enter linearly. That is all an intensity needs, and it allows fewer nodes,
// since such weights may be negative.
#pragma once

#include "scene/source_quadrature.hpp"

namespace subray {

struct Moments {
  // The quadrature must have no mirrors that matter.
  explicit Moments(const SourceQuadrature& quadrature);

  Index parameters() const { return weights.cols() / 3; }
  double max_radius() const { return std::sqrt((x.square() + y.square()).maxCoeff()); }

  // Moves them to a Chebyshev grid on their box, if that has under half the nodes. The product of two
  // amplitudes keeps `accuracy` relative to its largest value there.
  void regrid(double accuracy);
  Index regridded_size(double accuracy) const;

  // For a source so small that the intensity is a parabola across it: turns each change of weight into the
  // motion that brings the same light from the origin. That spares the difference of nearly equal
  // intensities.
  void weight_changes_as_motion();

  Array x, y;
  Matrix weights;  // w, then ∂w, w vx and w vy for each parameter
};

}  // namespace subray
