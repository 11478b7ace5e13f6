// The share α of a Poisson count's information that a noisy detector keeps: an output of mean m electrons
// holds α(m) (∂m)²/m (Chao, Ward and Ober, Multidim. Syst. Signal Process. 23, 349, 2012).
#pragma once

#include <span>

#include "detect/noise/electronics.hpp"
#include "linalg/matrix.hpp"

namespace subray {

// A bound on its relative error.
inline constexpr double noise_coefficient_error = 1e-12;

// By quadrature over the output.
double integrated_noise_coefficient(const Electronics& electronics, double mean);

// For each mean, from Chebyshev series in its logarithm, and in that of the read noise if the detectors
// differ in it. The detectors repeat, as they do in each channel of a band.
Array noise_coefficients(std::span<const Electronics> detectors, const Array& means);

}  // namespace subray
