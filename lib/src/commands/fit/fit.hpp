// Maximum-likelihood fits of a file of counts, in the user's units.
#pragma once

#include "formats/counts/counts_file.hpp"
#include "grid/grid.hpp"

namespace subray {

// One maximum of the likelihood. NaN where a parameter is not identifiable.
struct Solution {
  std::vector<double> estimates, errors;
  Matrix correlations;
  double deviance = 0, p_value = 0;
  Index freedom = 0;
  std::vector<std::string> on_bound, not_identifiable, notes;
};

struct ExposureFit {
  std::vector<Solution> solutions;  // in the order of Fit::maxima
  size_t equally_best = 0;
};

// Of a batch of exposures.
struct FitResults {
  Grid grid;
  CountsTable table;
  std::vector<ExposureFit> exposures = {};  // one for each row of the table
  bool multinomial = false, is_first = true, is_last = true;
};

// One table of counts, or a file of frames for each arm.
struct FitInput {
  std::vector<std::string> files;
  bool frames = false;
};

// All are called on the thread that called fit_counts.
struct FitObserver {
  std::function<void(const std::string&)> warn;
  std::function<void(const FitResults&)> take;  // each batch, in the order of the exposures
  std::function<void(int64_t done, int64_t total)> progress;
};

// `keys` are those of one point, with `search`. Up to `threads` share the exposures, or with 0 the usable
// cores; the results do not depend on that. Throws InputError and PointError.
void fit_counts(const FitInput& input, Value keys, Inputs& inputs, const FitObserver& observer, int threads);

}  // namespace subray
