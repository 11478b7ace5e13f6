// Maximum likelihood over a whole box. A grid of the model is made once. For each exposure, each local
// maximum on that grid that could be the global one is refined.
#pragma once

#include "inference/likelihood.hpp"
#include "inference/search_grid.hpp"

namespace subray {

struct Maximum {
  Array values;
  double deviance = 0;
  Matrix covariance;  // +inf on the diagonal: not identifiable
  std::vector<bool> on_bound;
  Index freedom = 0;  // of the deviance: the outcomes with light, less what the fit takes from them

  bool identifies(Index mu) const { return covariance(mu, mu) < infinity; }
};

struct Fit {
  // The equally best ones first, by rising values; then others by rising deviance.
  std::vector<Maximum> maxima;
  size_t equally_best = 0;
};

// Threads may share it.
class Fitter {
 public:
  struct Effort {
    double fits = 1;         // how many will be asked for
    double max_photons = 1;  // in one of them
    double rivals = 0;       // also find the maxima whose deviance is within this of the best
  };

  // Throws PointError.
  Fitter(ExactModel exact, Effort effort, FluxAndBackground levels = {});
  // The plan of making one that so many points share, and of its fits at one of them.
  static Plan plan(const ExactModel& exact, Effort effort, const FluxAndBackground& levels, double sharing);

  // The detectors' outputs are their counts, unless they are noisy. `photons` is for Poisson counts, unless a
  // fit searches it; multinomial ones bring their own total.
  Fit fit(const Array& outputs, double photons) const;

  bool resolves_model() const { return grid_.resolves_model(); }
  bool is_tabulated() const { return table_ != nullptr; }
  bool multinomial() const { return multinomial_; }

 private:
  const CountModel& model() const { return table_ ? *table_ : static_cast<const CountModel&>(exact_); }
  Array pedestals() const;
  double source_photons(const Array& counts, double given) const;
  Array start_at(Index node, double photons) const;

  ExactModel exact_;
  FluxAndBackground levels_;
  SearchBox box_;  // with the levels
  bool multinomial_, images_;
  double rivals_, given_photons_;
  std::vector<Electronics> noisy_;  // of each outcome, if any is noisy
  StrayLight stray_;
  // The grid knows only Poisson counts on an even pedestal. Outputs stand in for those when they are counted
  // in electrons, with `lift_` in place of StrayLight::counts. That includes the variance of the read noise.
  double lift_;
  std::unique_ptr<CountModel> table_;
  SearchGrid grid_;
  Array cell_;
  double total_;  // Σ P without a searched background
};

// Whether the outcomes are so many pixels that a coarse grid serves.
bool counts_images(const PhotonCounter& counter);

}  // namespace subray
