// A timed calculation of one point and its near neighbours, which tells what such points cost in a whole run.
//
// A run pays differently for a step along each axis: a new size is a new eigenproblem, a new pupil needs new
// tables, and a new background needs neither. So a trial computes its point, and then takes a tiny step along
// each axis. Each step counts as often as the run will take one like it.
#pragma once

#include "runtime/schedule/cost_profile.hpp"

namespace subray {

// A smaller copy of a point that would take too long: its lengths and phases are multiplied by `scale`, and
// its Monte Carlo has `trial_share` of the trials.
struct Reduction {
  bool is_none() const { return scale == 1 && trial_share == 1; }
  Grid of(Grid grid) const;
  ParameterSet of(ParameterSet point) const;

  double scale = 1, trial_share = 1;
};

struct Trial {
  double point_seconds = 0;    // the mean over a run of such points
  double table_share = 0;      // of that, for the tables that each step along an axis makes anew
  double table_seconds = 0;    // of the point's own tables
  double longest_seconds = 0;  // of one calculation, its tables included
  std::string failure = {};
};

// Returns nullopt if it has not ended after `patience` seconds.
std::optional<Trial> run_trial(const Grid& grid, int64_t index, Reduction reduction, double patience);

// How many calculations a trial in this grid takes, at most about.
int trial_steps(const Grid& grid);

}  // namespace subray
