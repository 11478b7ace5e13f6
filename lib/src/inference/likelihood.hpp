// The likelihood of one exposure, as its deviance D: twice the logarithm of how much likelier the best means
// would make the detectors' outputs. For counts n of mean m, D = 2 Σ [m - n + n ln(n/m)].
//
// Poisson means are photons × P. Multinomial counts give the same form with m scaled to their total, and its
// gradient is the paper's likelihood equation with the sign mended: Σ (n_k/P_k - n̄/P̄) ∂P_k = 0.
#pragma once

#include "detect/noise/output_likelihood.hpp"
#include "inference/count_model.hpp"

namespace subray {

struct Deviance {
  Array values;  // of the parameters
  double value = infinity;
  Vector gradient = {};
  Matrix information = {};  // expected, for the whole exposure; only roughly so for noisy detectors
  Matrix curvature = {};    // if asked for: half the second derivatives, were the means linear
  Probabilities light = {0, 0};
};

// It refers to its arguments. For one thread at a time.
class Likelihood {
 public:
  // `photons` turns the model's probabilities into mean counts. `noisy` is empty, or has the electronics of
  // each outcome.
  Likelihood(const CountModel& model, const SearchBox& box, const Array& outputs, double photons,
             std::span<const Electronics> noisy = {});

  const SearchBox& box() const { return box_; }

  Deviance at(const Array& values, bool with_curvature = false) const;

  Matrix expected_information(const Deviance& point) const;
  // Half the deviance's second derivatives, from differences of its gradient.
  Matrix observed_information(const Array& values) const;

  // The degrees of freedom of the deviance at a maximum that fixes `rank` combinations of the parameters.
  Index freedom(const Deviance& maximum, Index rank, bool multinomial) const;

  // Under this, two deviances are equal to rounding.
  double noise(double deviance) const {
    return (noisy_.empty() ? 1e-9 : 1e-7) + 1e-11 * deviance + (noisy_.empty() ? 1e-18 : 1e-13) * photons_;
  }

 private:
  const CountModel& model_;
  const SearchBox& box_;
  const Array& outputs_;
  double photons_;
  std::span<const Electronics> noisy_;
  // For each noisy outcome, with the highest logarithm that it reaches.
  mutable std::vector<std::optional<std::pair<OutputLikelihood, double>>> densities_;
};

// One outcome's part of a Poisson deviance.
double count_deviance(double count, double mean);

// The chance of a deviance this large, by the χ² distribution. NaN without degrees of freedom.
double chi_square_tail(double deviance, Index freedom);

}  // namespace subray
