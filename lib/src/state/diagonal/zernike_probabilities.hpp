// The probabilities of the Zernike modes, in Noll's order: P_j = ‖A_j‖² and ∂P_j = 2 A_j·∂A_j. Like the
// solvers, each method says when it applies and what it costs.
#pragma once

#include "pupil/modes/noll.hpp"
#include "state/block_sizes.hpp"
#include "state/diagonal/probabilities.hpp"

namespace subray {

// How much of the light beyond the wanted modes must be known.
enum class ModeCoverage { wanted_only, with_remainder, every_mode };

struct ModeRequest {
  const Observation& observation;
  double accuracy;   // relative to the information's scale
  int wanted_order;  // the highest that a measurement singles out
  ModeCoverage coverage = ModeCoverage::every_mode;
  bool graded = false;  // each wanted mode must be right to its own size, in each part of a scene

  // What the source's quadrature needs beyond its usual degree, for the wanted modes that it hardly lights.
  int extra_degree(std::pair<int, int> orders) const;
  // The highest order to compute for light within this radius of the axis, and the highest with light.
  std::pair<int, int> orders_for(double radius) const;
  std::pair<int, int> orders() const;
  // The first of those, or less if only the wanted modes are asked for.
  int last_order(double radius) const;
};

struct ProbabilityMethod {
  bool (*applies)(const ModeRequest&);
  // These return nullopt if a later method must do it.
  std::optional<Plan> (*plan)(const ModeRequest&);
  std::optional<Probabilities> (*compute)(const ModeRequest&);
};

extern const ProbabilityMethod by_rings, by_line, by_outline, by_quadrature, by_factor;

// The outcomes are whole orders of modes, up to the wanted one unless that is far beyond the light. Unless
// every mode is asked for, one more outcome may follow, for all the other light.
Probabilities zernike_probabilities(const ModeRequest& request);
inline bool lists_every_mode(const Probabilities& light) {
  return mode_count(radial_order(light.outcomes() - 1)) == light.outcomes();
}
Plan plan_zernike_probabilities(const ModeRequest& request);
// Filling and summing the table of the modes up to this order, if each element is a sum of so many terms.
Plan plan_mode_table(const ModeRequest& request, int order, double terms);

// The source about the optical axis, still in the orientation of its own frame; x0 and y0 move it along the
// instrument's axes. Angles are added last, so that a mode near darkness keeps its relative accuracy.
SourceQuadrature placed_quadrature(const Source& source, const Placement& placement, double accuracy,
                                   int extra_degree);

// The source in the instrument's frame, with no mirrors.
SourceQuadrature instrument_quadrature(const Source& source, const Placement& placement, double accuracy,
                                       int extra_degree = 0);

// Orders 0..max_order for a quadrature turned by `angle`.
Probabilities quadrature_probabilities(const SourceQuadrature& quadrature, double angle,
                                       const RoundPupil& pupil, int max_order);

}  // namespace subray
