#include "state/random/screened.hpp"

#include "keys/units.hpp"
#include "scene/jitter/jitter.hpp"
#include "state/block_sizes.hpp"
#include "state/random/limits.hpp"

namespace subray {
namespace {

// The screens of one tier share their nodes, and the next begins where the remaining light is this much less.
constexpr double tier_ratio = 1e-2;

}  // namespace

Emitters screened_emitters(const Observation& observation, const Wavefront& wavefront, double accuracy,
                           const NodesAtAccuracy& sample, double thoroughness) {
  if (observation.random.terms.empty()) return {sample(accuracy), wavefront};
  const Source& source = observation.source;
  const double least = least_counting_light(observation, accuracy) / thoroughness;
  const std::shared_ptr<const Screens> set =
      Screens::of(observation.aperture, observation.random, source.point[pupil_scale_key], least);
  const Array& light = set->light();
  Array remaining = Array::Zero(set->size() + 1);
  for (Index a = set->size() - 1; a >= 0; --a) remaining[a] = remaining[a + 1] + light[a];

  std::vector<SourceQuadrature> tiers;
  std::vector<Screen> screens;
  double missing = set->missing_light();
  for (Index first = 0, end = 0; first < set->size(); first = end) {
    while (end < set->size() && remaining[end] >= tier_ratio * remaining[first]) ++end;
    const double own_accuracy = accuracy / std::min(1.0, 8 * remaining[first]);
    SourceQuadrature nodes = sample(std::min(1e-2, own_accuracy));
    if (first > 0)
      nodes = coarsened(nodes, 2 * two_pi * observation.aperture.edge(), own_accuracy,
                        source.shape.faintest_share(source.point));
    std::vector<Index> origins, chosen;
    for (Index k = 0; k < nodes.size(); ++k) {
      for (Index a = first; a < end; ++a) {
        if (a > 0 && nodes.weight[k] * as_double(nodes.size()) * remaining[a] < least / 2) {
          missing += nodes.weight[k] * light[a];
          continue;
        }
        origins.push_back(k);
        chosen.push_back(a);
        screens.emplace_back(set, a);
      }
      check_random_cost({.held = 8 * table_rows(source) * as_double(screens.size())});
    }
    if (origins.empty()) continue;
    tiers.push_back(nodes.subset(origins));
    tiers.back().weight *= light(chosen);
  }
  Emitters emitters(joined(tiers), wavefront);
  emitters.screens = std::move(screens);
  emitters.missing_light = missing;
  return emitters;
}

}  // namespace subray
