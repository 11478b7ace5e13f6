// The image behind any pupil and phase, as a Fourier series: the source's visibility times the transfer
// function.
#pragma once

#include "base/plan.hpp"
#include "detect/image/transfer_function.hpp"
#include "state/emitters.hpp"

namespace subray {

struct ImageSpectrum {
  // No intensity is above it.
  double ceiling() const { return parts[0].cwiseAbs().sum(); }

  // (wave along x, wave along y), for I and then each ∂I.
  std::vector<Matrix> parts;
};

// The emitters have one colour. Throws PointError.
ImageSpectrum image_spectrum(const Aperture& aperture, const Emitters& emitters, const ImageAxis& across,
                             const ImageAxis& up);

// For so many emitters within this distance of the axis, and so many cosines and sines along each direction.
Plan plan_image_spectrum(const Aperture& aperture, double waves, double emitters, double rows, double reach);

// The sum over the pupil that an image out to this distance takes, with the phase of the source's deepest
// point.
Plan plan_pupil_sum(const Aperture& aperture, const Emitters& emitters, double distance);

}  // namespace subray
