// How smooth some functions of one variable are, from the decay of their series.
#pragma once

#include <functional>
#include <optional>

#include "pupil/carrier.hpp"

namespace subray {

using SampledFunctions = std::function<ComplexArray(double)>;

// The highest Chebyshev term above `level`. Returns nullopt if that is beyond about `most`.
std::optional<int> chebyshev_degree(const SampledFunctions& functions, Span span, double level, int most);
// The same for the harmonics of functions of an angle from -π to π.
std::optional<int> highest_harmonic(const SampledFunctions& functions, double level, int most);

}  // namespace subray
