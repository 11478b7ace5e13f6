#include "detect/incident_light.hpp"

#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

IncidentLight in_colour(const IncidentLight& whole, const Colour& colour, const ParameterSet& point) {
  Source source(whole.source.shape, point, whole.source.parameters);
  source.scaling.size = colour.frequency * whole.source.scaling.size;
  source.pupil_radius = whole.source.pupil_radius;
  if (colour.colouring.size() > 0) source.colouring = &colour.colouring;
  const auto [angle, x0, y0] = whole.placement;
  IncidentLight own = whole.copy_for(source, {angle, colour.frequency * x0, colour.frequency * y0});
  own.band = nullptr;
  return own;
}

}  // namespace

ColouredLight::ColouredLight(const IncidentLight& whole, Colour own)
    : colour(std::move(own)),
      point(colour.of(whole.source.point)),
      incident(in_colour(whole, colour, point)) {}

double phase_per_frequency(const Observation& observation, double field_radius) {
  const Source& source = observation.source;
  const double edge = observation.aperture.edge();
  return 2 * two_pi * edge * (source.max_radius() + observation.placement.offset() + field_radius) +
         (observation.phased() ? 2 * observation.wavefront().span(edge) +
                                     pi * square(edge) * source.shape.extent(source.point).depth
                               : 0);
}

IncidentLight IncidentLight::copy_for(const Source& other, const Placement& where) const {
  return {of(other, where), accuracy, wanted_order, nullptr, nullptr, band, all_light, graded_order};
}

std::list<ColouredLight>& IncidentLight::colours(double field_radius) {
  std::list<ColouredLight>& colours = known_colours[field_radius];
  if (!colours.empty()) return colours;
  if (band == nullptr) {
    colours.emplace_back(*this, Colour());
    return colours;
  }
  // Bunching is the square of a coherence.
  const int factor = thermal.occupation > 0 ? 2 : 1;
  const double phase = factor * phase_per_frequency(*this, field_radius);
  for (BandPart part : band->parts()) {
    part.degree *= factor;
    // The light in order p of a small source grows as k^2p.
    const int count = band->count_for(part, phase, factor * 2 * (std::max(wanted_order, graded_order) + 2),
                                      std::max(accuracy, 1e-15));
    for (Colour& colour : failing_point([&] { return band->colours(part, count); }))
      colours.emplace_back(*this, std::move(colour));
  }
  return colours;
}

const Probabilities& IncidentLight::modes() {
  if (!known_modes)
    known_modes = zernike_probabilities({*this, accuracy, std::max(wanted_order, graded_order), all_light});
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
  if (!known_quadrature)
    known_quadrature = instrument_quadrature(source, placement, accuracy, 2 * graded_order);
  return *known_quadrature;
}

}  // namespace subray
