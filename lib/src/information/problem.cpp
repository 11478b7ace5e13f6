#include "information/problem.hpp"

namespace subray {

Observation observe(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                    const Parameters& parameters) {
  Source source(*problem.shape, point, parameters);
  source.pupil_radius = aperture.enclosing_radius();
  RandomErrors random = RandomErrors::of(problem.noise, point);
  source.jitter = random.jitter;
  const bool phased =
      random.any() || problem.shape->traits().depth || point[z0_key] != 0 || has_key(parameters, z0_key) ||
      (!problem.aberration.terms.empty() && !Wavefront(problem.aberration, point, parameters).vanishes());
  return {.source = source,
          .placement = Placement::of(point),
          .aperture = aperture,
          .tolerance = problem.tolerance,
          .aberration = phased ? &problem.aberration : nullptr,
          .thermal = Thermal::of(point),
          .random = std::move(random)};
}

PointState::PointState(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                       const Parameters& parameters, double accuracy, int wanted_order)
    : state_{observe(problem, aperture, point, parameters), accuracy * problem.shape->faintest_share(point),
             wanted_order} {
  if (!problem.light.has_band(point)) return;
  state_.band = failing_point([&] {
    return &band_.emplace(problem.light, *problem.shape, point, parameters, !state_.thermal.any());
  });
}

}  // namespace subray
