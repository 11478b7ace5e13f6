// The image behind any pupil and phase, as a Fourier series: the source's visibility times a transfer
// function.
//
// The point-spread function is cut off by a smooth window beyond the distances that matter, and repeated. Its
// spectrum is then discrete and barely wider than the pupil's, and the series is exact within those
// distances.
#pragma once

#include "state/observation.hpp"

namespace subray {

// One direction in the image.
struct ImageAxis {
  // For distances up to `reach` from any node, and frequencies up to `cutoff`. Throws PointError.
  ImageAxis(double reach, double cutoff, double accuracy);

  // The same places, in the λ/R of another colour.
  ImageAxis stretched(double factor) const;

  // (place, wave): cos 2πfx for each frequency and then sin 2πfx, or their integrals over a pixel of this
  // side.
  Matrix waves(const Array& places, double pixel = 0) const;
  Array frequencies() const;

  double reach, margin, steepness, period;
  Index highest;  // harmonic
};

struct ImageSpectrum {
  // No intensity is above it.
  double ceiling() const { return parts[0].cwiseAbs().sum(); }

  // (wave along x, wave along y), for I and then each ∂I.
  std::vector<Matrix> parts;
};

// `nodes` are in the instrument's frame.
ImageSpectrum image_spectrum(const Observation& observation, const SourceQuadrature& nodes,
                             const ImageAxis& across, const ImageAxis& up);

// For the cost: the rough number of harmonics along one axis.
double rough_harmonics(double reach, double cutoff);

}  // namespace subray
