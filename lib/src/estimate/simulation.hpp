// Monte Carlo of the maximum-likelihood estimate: draw counts at a point, fit them, and compare.
#pragma once

#include <map>

#include "estimate/fitter.hpp"

namespace subray {

// Counts are drawn by the standard library, whose tests of acceptance lose their digits beyond this.
inline constexpr double most_simulated_photons = 1e12;

struct Simulation {
  SearchBox box;
  int64_t trials = 0;
  uint64_t seed = 0;
};

// (parameter, measurement); NaN for a measurement that is not finite.
struct SimulationResult {
  Matrix bias, bias_error, squared_error, squared_error_error, on_bound;
  Vector ambiguous;  // by measurement: fits with several best maxima, or a parameter that they left open
};

// A point's random numbers depend only on the seed and on the point's own values. For one thread at a time.
class Simulator {
 public:
  // It refers to its arguments.
  Simulator(const Problem& problem, const Simulation& simulation)
      : problem_(problem), simulation_(simulation) {}

  // Throws PointError.
  SimulationResult run(const Point& point);

 private:
  const Fitter& fitter_for(const Counter& counter, const Point& point);

  const Problem& problem_;
  const Simulation& simulation_;
  // Points that differ only in the searched parameters share a model.
  std::map<std::pair<const Counter*, std::vector<double>>, Fitter> fitters_;
};

}  // namespace subray
