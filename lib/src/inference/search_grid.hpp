// The model on a grid over a whole box, which shows where the likelihood of an exposure has its hills. A last
// axis may run through pedestals: light that all outcomes have alike, per source photon.
#pragma once

#include "inference/flux_and_background.hpp"

namespace subray {

class SearchGrid {
 public:
  // One exposure's Poisson likelihood at each node.
  struct Heights {
    Vector half_deviance;
    Array photons;  // the likeliest, within their bounds
    Vector root_counts;
  };

  // `base` is added to the source's light. `images`: the outcomes are many pixels, so the likelihood's peaks
  // are as wide as the spot.
  SearchGrid(const CountModel& source, const ExactModel& exact, const Array& base, Array pedestals,
             bool images);

  // How many nodes lie along each parameter at most, for these phases.
  static Array node_counts(const Array& phases, bool images, double outcomes, double pedestals);
  // Within these bounds. They are in even ratios, since the bounds seldom tell the order of magnitude.
  static Array pedestals_between(double low, double high, bool images);

  // Whether it is as fine as the model's ripples ask for.
  bool resolves_model() const { return resolved_; }
  const Array& cell() const { return cell_; }
  Array place(Index node) const { return places_.col(node % places_.cols()); }
  double pedestal(Index node) const { return pedestals_[node / places_.cols()]; }
  // How far sqrt(P) can lie from a node within its cells.
  double radius(Index node) const { return radii_[node]; }

  Heights heights(const Array& counts, std::pair<double, double> photon_bounds) const;
  // The nodes whose deviance no neighbour undercuts, the best first.
  std::vector<Index> hills(const Heights& heights) const;
  // Whether the deviance can be this low within a node's cells.
  bool may_reach(const Heights& heights, Index node, double deviance) const;
  // `for_twins`: only along the axes where two maxima may lie within one cell.
  std::vector<Index> neighbours(Index node, bool for_twins = false) const;

 private:
  void make_axes(const CountModel& source, const ExactModel& exact, Index outcomes);

  bool images_, resolved_ = true;
  Array pedestals_;
  std::vector<Array> axes_;
  std::vector<bool> twin_axes_;
  Array cell_;
  Matrix places_, logarithms_, roots_;  // a column for each node
  Array totals_, log_totals_, radii_;
};

}  // namespace subray
