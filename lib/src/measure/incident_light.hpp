// The light that reaches the measurements of one point, with the work that they share.
#pragma once

#include "state/own_frame.hpp"
#include "state/probabilities/zernike_probabilities.hpp"

namespace subray {

struct IncidentLight : Observation {
  double accuracy;   // relative to the information's scale
  int wanted_order;  // the highest Zernike order that a measurement singles out
  // Outcomes do without these: the solution in the own frame, and the QFI of the estimated parameters.
  OwnSolution* own = nullptr;
  const Matrix* qfi = nullptr;

  // The Zernike modes, in Noll's order.
  const Probabilities& modes();
  // The sum of those beyond `wanted_order`, as one outcome.
  const Probabilities& higher_modes();
  // In the instrument's frame.
  const SourceQuadrature& quadrature();

  std::optional<Probabilities> known_modes = {}, known_higher_modes = {};
  std::optional<SourceQuadrature> known_quadrature = {};
};

}  // namespace subray
