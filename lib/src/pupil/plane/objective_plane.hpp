// Rules over the pupil for the light of a high-aperture objective, whose factors are no polynomials.
#pragma once

#include "pupil/objective.hpp"
#include "pupil/plane/pupil_plane.hpp"

namespace subray {

// The light that a rule must hold. Its depths and its focus are in λ/NA², times the frequency. They are
// widened to whole steps, so that neighbouring points of a sweep share a rule.
class ObjectiveLight {
 public:
  ObjectiveLight(const Objective& objective, Span depths, double focus);

  const Objective& objective() const { return objective_; }
  // For the keys of tables.
  std::vector<double> numbers() const;
  RadialProbe probe() const;

  // Circles that close in on the critical radius, if it lies within `edge`. A polynomial then stands in for
  // the light on each ring between them.
  std::vector<double> graded_radii(double edge) const;
  // The degree of those polynomials, or without such circles, of one on the whole pupil. Throws PointError.
  int degree(double edge, double accuracy) const;

 private:
  Objective objective_;
  Span depths_, foci_;
};

// A rule for that light times a function of this smoothness. One for an image of the whole plane has lines of
// constant v, and fewer digits. Throws PointError.
std::shared_ptr<const PupilPlane> objective_plane(const Aperture& aperture, const ObjectiveLight& light,
                                                  Smoothness smoothness, bool for_image = false);

// The light that passes the pupil from a dipole μ at a depth is μᵀΓμ. Returns Γ and its derivative by the
// depth. Throws PointError.
std::array<Matrix, 2> passed_light_matrix(const Aperture& aperture, const Objective& objective, double depth);

}  // namespace subray
