#include "information/problem.hpp"

#include "state/microscope/radiation.hpp"

namespace subray {
namespace {

// Evanescent light fades faster in the blue, and the parts of a scene may pass unequal shares of their light.
void weigh_by_passed_light(Band& band, const State& state) {
  if (!state.objective || !(state.has_evanescent_light() || band.is_coloured_scene())) return;
  band.weigh_colours(
      [&state](const Colour& colour) -> Vector {
        const State whole = state.without_pixels();
        return colour.chain_rule(whole.source.parameters)(passed_light(ColourState(whole, colour).state));
      },
      phase_per_frequency(state.of(state.source, {}), 0));
}

}  // namespace

Vector Problem::weights_at(const ParameterSet& point) const {
  Vector all = Vector::Ones(std::ssize(parameters));
  for (const auto& weight : weights) all[weight.first] = failing_point([&] { return weight.second(point); });
  if (all.isZero(0)) throw PointError("the weights are all 0, but at least one parameter must count");
  return all;
}

Problem with_nuisances(Problem problem) {
  problem.parameters = problem.unknown_parameters();
  if (problem.nuisances.photons) problem.parameters.push_back(&log_flux_key);
  return problem;
}

Problem estimating_all(Problem problem) {
  problem = with_nuisances(std::move(problem));
  problem.nuisances = {};
  return problem;
}

Problem without_measurements(Problem problem, double tolerance) {
  problem.measurements.clear();
  problem.tolerance = std::min(problem.tolerance, tolerance);
  problem.eigenvalue_count = problem.probability_count = 0;
  return problem;
}

Matrix PointResult::qfi_scale() const {
  Matrix scale = qfi;
  if (least_scale.size() > 0) scale.diagonal() = qfi.diagonal().cwiseMax(least_scale);
  return scale;
}

std::optional<BrokenRule> broken_microscope_rule(const Observation& observation) {
  if (!observation.objective) return std::nullopt;
  const Objective& objective = *observation.objective;
  const ParameterSet& point = observation.source.point;
  if (objective.grazing_radius() <= 1)
    return BrokenRule{&numerical_aperture_key,
                      fmt::format("must be under immersion_index, {:g}, but it is {:g}",
                                  objective.immersion_index, objective.numerical_aperture)};
  if (objective.grazing_radius() <= observation.aperture.enclosing_radius())
    return BrokenRule{&immersion_index_key,
                      fmt::format("the pupil reaches {:g} R from the axis, but no ray lies beyond "
                                  "immersion_index/numerical_aperture = {:g}",
                                  observation.aperture.enclosing_radius(), objective.grazing_radius())};
  const double centre = point[z0_key], height = centre + observation.source.shape.extent(point).least_depth;
  if (!objective.has_interface() || height >= -8 * epsilon * std::abs(centre)) return std::nullopt;
  return BrokenRule{
      &z0_key, fmt::format("is the height above the cover glass where sample_index differs from "
                           "immersion_index, and may not be negative; but the source reaches down to {:g}",
                           height / point[depth_scale_key])};
}

Observation sample_observation(const Problem& problem, const Aperture& aperture, const ParameterSet& point) {
  return {.source = {*problem.shape, point},
          .placement = Placement::of(point),
          .aperture = aperture,
          .tolerance = problem.tolerance,
          .thermal = Thermal::of(point),
          .objective = Objective::of(point, problem.emitter)};
}

void check_height(const Problem& problem, const ParameterSet& point) {
  const RoundPupil clear;
  if (const std::optional<BrokenRule> rule =
          broken_microscope_rule(sample_observation(problem, clear, point)))
    throw InputError(fmt::format("{} {}", rule->key->name, rule->words));
}

Observation observe(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                    const Parameters& parameters) {
  Source source(*problem.shape, point, parameters);
  source.pupil_radius = aperture.enclosing_radius();
  source.least_share = problem.least_share;
  RandomErrors random = RandomErrors::of(problem.noise, point);
  source.jitter = random.jitter;
  const std::optional<Objective> objective = Objective::of(point, problem.emitter);
  const bool phased =
      objective || random.any() || problem.shape->traits().depth || point[z0_key] != 0 ||
      has_key(parameters, z0_key) ||
      (!problem.aberration.terms.empty() && !Wavefront(problem.aberration, point, parameters).vanishes());
  Observation observation{.source = source,
                          .placement = Placement::of(point),
                          .aperture = aperture,
                          .tolerance = problem.tolerance,
                          .aberration = phased ? &problem.aberration : nullptr,
                          .thermal = Thermal::of(point),
                          .random = std::move(random),
                          .objective = objective};
  if (const std::optional<BrokenRule> rule = broken_microscope_rule(observation))
    throw PointError(fmt::format("{}: {}", rule->key->name, rule->words));
  return observation;
}

PointState::PointState(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                       const Parameters& parameters, double accuracy, int wanted_order)
    : state_{observe(problem, aperture, point, parameters), accuracy * problem.shape->faintest_share(point),
             wanted_order} {
  if (!problem.light.has_band(point) && std::ranges::none_of(parameters, adds_light)) return;
  failing_point([&] {
    Band& band =
        band_.emplace(problem.light, *problem.shape, point, in_formulas(parameters), !state_.thermal.any());
    if (point[bandwidth_key] > 0) weigh_by_passed_light(band, state_);
    band.add_light_with(parameters);
  });
  state_.band = &band_.value();
}

double PointState::normalisation() const {
  const std::optional<double> of_band = band_ ? band_->mean_transmission() : std::nullopt;
  return of_band ? *of_band : passed_light(state_)[0];
}

}  // namespace subray
