// The phase factor exp(i (-2π (x, y)·u - π depth |u|² + strength W(u))) that the light of one point has in
// the pupil, and integrals over the pupil that carry it. W is the aberration at the band's central frequency.
#pragma once

#include "base/plan.hpp"
#include "linalg/complex.hpp"
#include "pupil/aperture.hpp"
#include "pupil/wavefront.hpp"

namespace subray {

using ComplexArray = Eigen::ArrayXcd;

// All four numbers include the frequency of the light.
struct Carrier {
  bool operator==(const Carrier&) const = default;
  Carrier operator-(const Carrier& other) const {
    return {x - other.x, y - other.y, depth - other.depth, strength - other.strength};
  }
  double offset() const { return std::hypot(x, y); }
  bool is_plane_wave() const { return depth == 0 && strength == 0; }
  Carrier without_tilt() const { return {0, 0, depth, strength}; }

  // Behind an objective of high aperture they lack the depth, which Objective::profiles has.
  Array phases(const Wavefront& aberration, const Array& u, const Array& v) const;
  // The degree of a polynomial that stands in for the factor on a circle in the pupil, times one with
  // these further terms. Behind such an objective, it stands in for the α and β of Objective::depth_step.
  int degree(const Wavefront& aberration, Circle circle, double accuracy,
             std::span<const PhaseTerm> further = {}) const;

  double x = 0, y = 0, depth = 0, strength = 0;
};

// exp(i phase)
ComplexArray phase_factors(const Array& phases);

// Nodes on one line of constant v stand together.
struct CarrierRule {
  Array u, v;
  ComplexArray weights;
};

// A rule for ∫ P^power · carrier · f, for any f that the integrand describes. Its nodes lie within
// Aperture::edge, but not always in the open area. For a point far from the axis they come from the pupil's
// boundary, and their number does not grow with the distance. Throws PointError if the phase is too steep for
// any rule.
CarrierRule carrier_rule(const Aperture& aperture, const Wavefront& aberration, const Carrier& carrier,
                         Integrand integrand);

// Making Aperture::rule, and then holding this many numbers for each node. Returns the number of nodes too.
// Throws PointError as check_rule_size does.
std::pair<Plan, double> plan_rule(const Aperture& aperture, const Integrand& integrand, double held_per_node);

// Throws PointError if a rule for this integrand would not fit in memory.
void check_rule_size(const Aperture& aperture, const Integrand& integrand);

}  // namespace subray
