// Two ways to apply a vortex, which multiplies an unbounded image plane by exp(i charge θ). With z = u + iv,
// that is the operator (∂/∂z̄ over ∂/∂z) to the power charge/2 in the pupil, so neither way samples the image.
#pragma once

#include "pupil/plane/pupil_plane.hpp"

namespace subray {

// It refers to its planes.
class VortexMethod {
 public:
  virtual ~VortexMethod() = default;

  // Replaces the fields with those behind a vortex of positive charge, before any stop. With `is_backward`
  // they are a detector's modes, which go from the plane behind it to the open area before it. Throws
  // PointError.
  virtual void apply(PlaneFields& fields, bool is_backward) const = 0;
  virtual double bytes() const = 0;
  virtual Work work_per_field() const = 0;
};

// Through the harmonics about the axis, up to this smoothness on each ring between two of `radii`. One of the
// planes must resolve those, and the fields on that plane must be round. On the other side, the result then
// has the right overlap with every field.
std::unique_ptr<VortexMethod> vortex_by_harmonics(int charge, const PupilPlane& before,
                                                  const PupilPlane& behind, std::vector<double> radii,
                                                  Smoothness smoothness, double accuracy);

// Through integrals along the pupil's edges, for fields of this smoothness on the open area. It holds about
// 1e-4. Throws PointError if the edges are too many.
std::unique_ptr<VortexMethod> vortex_by_edges(int charge, const Aperture& aperture, const PupilPlane& plane,
                                              Smoothness smoothness);

}  // namespace subray
