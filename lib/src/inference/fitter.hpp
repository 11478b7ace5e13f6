// Maximum likelihood over a whole box. A grid of the model is made once. For each exposure, each local
// maximum on that grid that could be the global one is refined.
#pragma once

#include "inference/flux_and_background.hpp"
#include "inference/likelihood.hpp"

namespace subray {

struct Maximum {
  Array values;
  double deviance = 0;
  Matrix covariance;  // +inf on the diagonal: not identifiable
  std::vector<bool> on_bound;
  Index rank = 0;  // how many combinations of the parameters the counts fix

  bool identifies(Index mu) const { return covariance(mu, mu) < infinity; }
};

struct Fit {
  // The equally best ones first, by rising values; then others by rising deviance.
  std::vector<Maximum> maxima;
  size_t equally_best = 0;
};

class Fitter {
 public:
  struct Effort {
    double fits = 1;         // how many will be asked for
    double max_photons = 1;  // in one of them
    double rivals = 0;       // also find the maxima whose deviance is within this of the best
    bool images = false;  // the outcomes are many pixels, so the likelihood's peaks are as wide as the spot
  };

  // It refers to the problem and the counter. Throws PointError.
  Fitter(const Problem& problem, const PhotonCounter& counter, const ParameterSet& point,
         const SearchBox& box, Effort effort, FluxAndBackground levels = {});

  // `photons` is for Poisson counts, unless it is searched; multinomial ones bring their own total.
  Fit fit(const Array& counts, double photons) const;

  // Of the deviance at a maximum of that fit: the outcomes with light, less what the fit takes from them.
  Index freedom(const Array& counts, double photons, const Maximum& maximum) const;

  // Whether the grid is as fine as the model's ripples ask for.
  bool resolves_model() const { return resolved_; }
  bool multinomial() const { return multinomial_; }

 private:
  const CountModel& model() const { return table_ ? *table_ : static_cast<const CountModel&>(exact_); }
  double source_photons(const Array& counts, double given) const;
  void make_grid(const SearchBox& box, const Parameters& parameters);
  std::vector<Index> neighbours(Index node, bool for_twins = false) const;
  Array likeliest_photons(const Array& counts, double photons) const;
  std::vector<bool> local_maxima(const Vector& heights, double photons) const;
  Array start_at(Index node, double photons) const;

  FluxAndBackground levels_;
  SearchBox box_;  // with the levels
  ExactModel exact_;
  std::unique_ptr<CountModel> table_;
  bool multinomial_, images_, resolved_ = true;
  double rivals_, total_ = 1;  // Σ P without a searched background

  std::vector<Array> axes_;      // the problem's parameters, and then a searched background
  std::vector<bool> twin_axes_;  // along which two maxima may lie within one cell
  Array cell_;
  Matrix places_, logarithms_, roots_;  // a column for each node
  Vector totals_, radii_;               // Σ P, and how far sqrt(P) can lie from a node within its cells
};

}  // namespace subray
