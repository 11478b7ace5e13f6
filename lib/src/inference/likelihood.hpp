// The likelihood of one exposure, as its deviance D = 2 Σ [m - n + n ln(n/m)] for counts n of mean m.
//
// Poisson means are photons × P. Multinomial counts give the same form with m scaled to their total, and its
// gradient is the paper's likelihood equation with the sign mended: Σ (n_k/P_k - n̄/P̄) ∂P_k = 0.
#pragma once

#include "inference/count_model.hpp"

namespace subray {

struct Deviance {
  Array values;  // of the parameters
  double value = infinity;
  Vector gradient = {};
  Matrix information = {};  // expected, for the whole exposure
  Matrix curvature = {};    // if asked for: half the second derivatives, were the means linear
};

class Likelihood {
 public:
  // `photons` turns the model's probabilities into mean counts.
  Likelihood(const CountModel& model, const SearchBox& box, const Array& counts, double photons)
      : model_(model), box_(box), counts_(counts), photons_(photons) {}

  const SearchBox& box() const { return box_; }

  Deviance at(const Array& values, bool with_curvature = false) const;

  // Half the deviance's second derivatives, from differences of its gradient.
  Matrix observed_information(const Array& values) const;

  // The degrees of freedom of the deviance at a maximum that fixes `rank` combinations of the parameters.
  Index freedom(const Array& values, Index rank, bool multinomial) const;

  // Under this, two deviances are equal to rounding.
  double noise(double deviance) const { return 1e-9 + 1e-11 * deviance + 1e-18 * photons_; }

 private:
  const CountModel& model_;
  const SearchBox& box_;
  const Array& counts_;
  double photons_;
};

// The chance of a deviance this large, by the χ² distribution. NaN without degrees of freedom.
double chi_square_tail(double deviance, Index freedom);

}  // namespace subray
