#include "measure/incident_light.hpp"

#include "optics/noll.hpp"

namespace subray {

const Probabilities& IncidentLight::modes() {
  if (!known_modes) known_modes = zernike_probabilities({*this, accuracy, wanted_order});
  return *known_modes;
}

const Probabilities& IncidentLight::higher_modes() {
  if (!known_higher_modes) {
    const Probabilities& all = modes();
    const Index first = std::min(mode_count(wanted_order), all.outcomes());
    all.add_outcomes(first, all.outcomes() - first,
                     known_higher_modes.emplace(all.parameters, 1, all.has_dark()).table.data());
  }
  return *known_higher_modes;
}

const SourceQuadrature& IncidentLight::quadrature() {
  if (!known_quadrature) known_quadrature = instrument_quadrature(source, placement, accuracy);
  return *known_quadrature;
}

}  // namespace subray
