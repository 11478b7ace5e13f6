// Two ways to apply a vortex, which multiplies an unbounded image plane by exp(i charge θ). With z = u + iv,
// that is the operator (∂/∂z̄ over ∂/∂z) to the power charge/2 in the pupil, so neither way samples the image.
#pragma once

#include "optics/plane/pupil_plane.hpp"

namespace subray {

class VortexMethod {
 public:
  struct Use {
    const Array& wanted;  // the result may be wrong on the nodes where this is 0
    bool as_modes;        // the fields are a detector's modes on the open area, and not multiples of P
  };

  virtual ~VortexMethod() = default;

  // Replaces the fields with those behind a vortex of positive charge, before any stop. Throws PointError.
  virtual void apply(const PupilPlane& plane, PlaneFields& fields, const Use& use) const = 0;
  virtual double bytes() const = 0;
  virtual Work work_per_field(const PupilPlane& plane) const = 0;
};

// Through the harmonics about the axis, up to this smoothness on each ring between two of `radii`. It is
// exact for round fields. Of any other field it gives the part that such round fields overlap with. It refers
// to the plane.
std::unique_ptr<VortexMethod> vortex_by_harmonics(int charge, const PupilPlane& plane,
                                                  std::vector<double> radii, Smoothness smoothness,
                                                  double accuracy, bool is_round);

// Through integrals along the pupil's edges, for fields of this smoothness on the open area. It holds about
// 1e-4. Throws PointError if the edges are too many.
std::unique_ptr<VortexMethod> vortex_by_edges(int charge, const Aperture& aperture, const PupilPlane& plane,
                                              Smoothness smoothness);

}  // namespace subray
