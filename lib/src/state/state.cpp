#include "state/state.hpp"

#include "keys/units.hpp"
#include "pupil/modes/noll.hpp"
#include "state/microscope/radiation.hpp"

namespace subray {
namespace {

State in_colour(const State& whole, const Colour& colour, const ParameterSet& point) {
  Source source = whole.source.at(point);
  source.scaling.size *= colour.frequency;
  source.jitter *= colour.frequency;
  if (colour.part_weights.size() > 0) source.part_weights = &colour.part_weights;
  const auto [angle, x0, y0] = whole.placement;
  State own = whole.copy_for(source, {angle, colour.frequency * x0, colour.frequency * y0});
  own.band = nullptr;
  own.random = whole.random.at_frequency(colour.frequency);
  return own;
}

}  // namespace

ColourState::ColourState(const State& whole, Colour own)
    : colour(std::move(own)), point(colour.of(whole.source.point)), state(in_colour(whole, colour, point)) {}

Emitters ColourState::weighted_emitters() {
  Emitters emitters = state.emitters();
  emitters.weigh(colour.weight(), colour.chain_rule(state.source.parameters));
  return emitters;
}

double phase_per_frequency(const Observation& observation, double field_radius) {
  const Source& source = observation.source;
  const double edge = observation.aperture.edge();
  return 2 * two_pi * edge * (source.max_radius() + observation.placement.offset() + field_radius) +
         (observation.has_wavefront_error()
              ? 2 * observation.wavefront().span(edge) + (observation.objective ? 2 : 1) * pi * square(edge) *
                                                             source.shape.extent(source.point).depth
              : 0) +
         observation.random.phase_reach(edge * source.point[pupil_scale_key]);
}

State State::copy_for(const Source& other, const Placement& where) const {
  return {of(other, where), accuracy, wanted_order,           nullptr, nullptr, band, coverage,
          graded_order,     path,     has_unknown_background, counted};
}

std::list<ColourState>& State::colours(double field_radius) {
  std::list<ColourState>& colours = known_colours[field_radius];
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
                                      std::max(accuracy, path.colour_accuracy));
    for (Colour& colour : failing_point([&] { return band->colours(part, count); }))
      colours.emplace_back(*this, std::move(colour));
  }
  return colours;
}

Plan State::plan_colours(const std::function<Plan(State&)>& plan_one, double field_radius) {
  if (band == nullptr) return plan_one(*this);
  std::list<ColourState>& all = colours(field_radius);
  const auto bluest = std::ranges::max_element(
      all, {}, [](const ColourState& each) { return each.colour.light > 0 ? each.colour.frequency : 0; });
  const Plan plan = plan_one(bluest->state);
  // Each colour keeps its own nodes, besides what the step leaves.
  const State& own = bluest->state;
  const double nodes = (own.known_quadrature ? as_double(own.known_quadrature->size()) : 0) +
                       (own.known_emitters ? 2 * as_double(own.known_emitters->size()) : 0);
  return (plan + Plan{{.values = 1000}, 0, 200 + 4 * table_rows(source) * nodes}) * as_double(all.size());
}

Plan State::plan_modes() {
  if (objective || source.varies_pixels()) return {};
  return plan_colours([](State& one) { return plan_zernike_probabilities(one.mode_request()); });
}

const Probabilities& State::modes(ModeCoverage least) {
  if (!known_modes || least > coverage) {
    coverage = std::max(coverage, least);
    known_modes = zernike_probabilities(mode_request());
    known_higher_modes.reset();
  }
  return *known_modes;
}

const Probabilities& State::higher_modes() {
  const Probabilities& all = modes(ModeCoverage::with_remainder);
  if (!known_higher_modes) {
    const Index first = std::min(mode_count(wanted_order), all.outcomes());
    all.add_outcomes(first, all.outcomes() - first,
                     known_higher_modes.emplace(all.parameters, 1, all.has_dark()).table.data());
  }
  return *known_higher_modes;
}

Emitters State::emitters() {
  if (random.terms.empty() && !objective) return {quadrature(), wavefront()};
  if (!known_emitters) {
    known_emitters = emitters_of(*this, wavefront(), accuracy, [&](double own_accuracy) {
      return instrument_quadrature(source, placement, own_accuracy, 2 * graded_order);
    });
  }
  return *known_emitters;
}

const SourceQuadrature& State::quadrature() {
  if (!known_quadrature)
    known_quadrature = instrument_quadrature(source, placement, accuracy, 2 * graded_order);
  return *known_quadrature;
}

}  // namespace subray
