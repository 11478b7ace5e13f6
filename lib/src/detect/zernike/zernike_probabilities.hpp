// The probabilities of the Zernike modes, in Noll's order: P_j = ‖A_j‖² and ∂P_j = 2 A_j·∂A_j. Like the
// solvers, each method says when it applies and what it costs.
#pragma once

#include "detect/probabilities.hpp"
#include "state/cost.hpp"

namespace subray {

struct ModeRequest {
  const Observation& observation;
  double accuracy;        // relative to the information's scale
  int wanted_order;       // the highest that a measurement singles out
  bool all_light = true;  // otherwise the orders beyond that one may be left out

  // The highest order to compute for light within this radius of the axis, and the highest with light.
  std::pair<int, int> orders_for(double radius) const;
  std::pair<int, int> orders() const;

  // For the cost: how far the light reaches from the axis, and the number of orders.
  double rough_radius(const MatrixSizes& sizes) const;
  double rough_orders(const MatrixSizes& sizes) const;
};

struct ProbabilityMethod {
  bool (*applies)(const ModeRequest&);
  void (*add_cost)(const ModeRequest&, const MatrixSizes&, Cost&);
  // Nothing if a later method must do it.
  std::optional<Probabilities> (*compute)(const ModeRequest&);
};

extern const ProbabilityMethod by_rings, by_outline, by_quadrature, by_field;

// They cover every order with light, and the wanted order unless that is far beyond them.
Probabilities zernike_probabilities(const ModeRequest& request);
void add_zernike_cost(const ModeRequest& request, Cost& cost);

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
