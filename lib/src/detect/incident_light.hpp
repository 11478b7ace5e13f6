// The light that reaches the measurements of one point, with the work that they share.
#pragma once

#include <list>

#include "detect/zernike/zernike_probabilities.hpp"
#include "scene/light/band.hpp"
#include "state/own_frame.hpp"

namespace subray {

struct ColouredLight;

struct IncidentLight : Observation {
  double accuracy;   // relative to the information's scale
  int wanted_order;  // the highest Zernike order that a measurement singles out
  // Outcomes do without these: the solution in the own frame, and the QFI of the estimated parameters.
  OwnSolution* own = nullptr;
  const Matrix* qfi = nullptr;
  const Band* band = nullptr;  // null for one colour
  bool all_light = true;       // as in ModeRequest
  int graded_order = 0;        // even the faintest mode up to this order must be right to its own size

  // The same light from another source, with none of the work done.
  IncidentLight copy_for(const Source& other, const Placement& where) const;

  // These three are for one colour. The Zernike modes, in Noll's order.
  const Probabilities& modes();
  // The sum of those beyond `wanted_order`, as one outcome.
  const Probabilities& higher_modes();
  // In the instrument's frame.
  const SourceQuadrature& quadrature();

  // Enough for counts in detectors up to this far from the axis in the image. With no band, it is the only
  // one.
  std::list<ColouredLight>& colours(double field_radius = 0);
  int channels() const { return band != nullptr ? band->channels() : 1; }

  std::optional<Probabilities> known_modes = {}, known_higher_modes = {};
  std::optional<SourceQuadrature> known_quadrature = {};
  std::map<double, std::list<ColouredLight>> known_colours = {};
};

// Its light is normalised to 1, and its lengths are in its own λ/R.
struct ColouredLight {
  ColouredLight(const IncidentLight& whole, Colour own);
  ColouredLight(const ColouredLight&) = delete;
  ColouredLight& operator=(const ColouredLight&) = delete;

  Colour colour;
  ParameterSet point;
  IncidentLight incident;
};

// The radians that the fastest wave of an intensity runs through in a unit of k, in detectors up to this far
// from the axis.
double phase_per_frequency(const Observation& observation, double field_radius);

}  // namespace subray
