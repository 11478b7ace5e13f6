#pragma once

#include "inference/likelihood.hpp"

namespace subray {

// Without the parameters that make no difference across these widths.
Matrix significant(Matrix information, const Array& width);

// The inverse within the directions that have more than `min_share` of their parameters' own information.
Matrix generalised_inverse(const Matrix& information, double min_share = 1e-12);

// How many combinations of the parameters make a difference across these widths.
Index significant_rank(const Matrix& information, const Array& width);

// The estimates' covariance at a maximum. A parameter that the counts cannot identify has +inf on the
// diagonal.
//
// It is the inverse of the expected information. That vanishes at a turning point of the model too, where the
// maximum is still sharp; the observed information tells the two cases apart, and then takes its place.
Matrix covariance_at(const Likelihood& likelihood, const Deviance& maximum);

}  // namespace subray
