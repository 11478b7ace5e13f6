// From a start to the likelihood's maximum above it.
#pragma once

#include "inference/likelihood.hpp"

namespace subray {

// NLopt's SLSQP, a few cells at a time so that it stays on its own peak; then Fisher scoring for the last
// digits. A maximum that cannot be told from a bound is put on it.
Deviance maximise(const Likelihood& likelihood, const Array& start, const Array& cell);

// The same, by Gauss-Newton steps for as long as they work. They take fewer calls of the model, and are not
// held up where a dark detector makes the expected information on a background all but infinite.
// Returns nullopt as soon as the steps head straight for one of the `known` maxima.
std::optional<Deviance> maximise_by_newton(const Likelihood& likelihood, const Array& start,
                                           const Array& cell, std::span<const Array> known);

}  // namespace subray
