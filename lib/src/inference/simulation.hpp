// Monte Carlo of the maximum-likelihood estimate: draw counts at a point, fit them, and compare.
#pragma once

#include <map>

#include "inference/exposures.hpp"
#include "inference/fitter.hpp"

namespace subray {

inline constexpr Key trials_key{.name = "trials",
                                .kind = Key::Kind::whole_number,
                                .help = "how many exposures to simulate and fit at each point",
                                .limits = {1, 1e9}};
inline constexpr Key search_key{.name = "search",
                                .kind = Key::Kind::structure,
                                .help = "bounds of a fit; here search.size=0,1",
                                .needs = &trials_key};
inline constexpr Key seed_key{.name = "seed",
                              .kind = Key::Kind::whole_number,
                              .help = "of the simulation's random numbers (0)",
                              .limits = {0, max_seed},
                              .needs = &trials_key};

struct Simulation {
  SearchBox box_at(const ParameterSet& point) const;

  Parameters searched;  // those that are estimated, and then the nuisances
  SearchBox box;
  FluxAndBackground levels;
  int64_t trials = 0;
  uint64_t seed = 0;
  std::vector<double> scales = {};  // the unit_scale of each parameter that the box holds for
};

// Whether points that differ in their photons can have one Fitter.
bool shares_fitter_over_photons(const Simulation& simulation, const PhotonCounter& counter,
                                const ParameterSet& point);

// (parameter, measurement); NaN for a measurement that is not finite.
struct SimulationResult {
  Matrix bias, bias_error, squared_error, squared_error_error, on_bound;
  Vector ambiguous;  // by measurement: fits with several best maxima, or a parameter that they left open
};

// For one thread at a time.
class Simulator {
 public:
  // It refers to its arguments.
  Simulator(const Problem& problem, const Simulation& simulation)
      : problem_(problem), simulation_(simulation) {}

  // Throws PointError.
  SimulationResult run(const ParameterSet& point);

 private:
  const Fitter& fitter_for(const PhotonCounter& counter, const ParameterSet& point);
  void check_nuisances(const ParameterSet& point, const Exposures& exposures) const;

  const Problem& problem_;
  const Simulation& simulation_;
  // Points that differ only in the searched parameters share a model.
  std::map<std::pair<const PhotonCounter*, std::vector<double>>, Fitter> fitters_;
};

}  // namespace subray
