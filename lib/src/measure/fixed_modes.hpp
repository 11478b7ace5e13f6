// Any orthonormal modes, given by their Zernike coefficients.
#pragma once

#include "optics/probabilities.hpp"
#include "optics/pupils/round_pupil.hpp"
#include "scene/source.hpp"

namespace subray {

struct FixedModes {
  Matrix coefficients;      // a column for each mode, in Noll's order, for whole radial orders
  RoundProfile pupil = {};  // whose modes those are
};

// Their coefficients on another pupil's modes up to `max_order`. Further rows stand for what lies beyond
// those, and keep the columns orthonormal.
Matrix coefficients_under(const FixedModes& modes, const RoundPupil& pupil, int max_order);

// An outcome for each mode, and a last one for the rest of the light up to the order `max_order`.
Probabilities fixed_mode_probabilities(const SourceQuadrature& quadrature, const Matrix& coefficients,
                                       const RoundPupil& pupil, int max_order);

// (sample, mode): the overlap of each mode with the light of a point source at (x, y).
Matrix modes_on_source(const Matrix& coefficients, const RoundPupil& pupil, const Array& x, const Array& y);

// (sample, mode): the real and the imaginary part of each mode at (u, v) in the pupil, where a point source's
// field is exp(-2πi r·u)/sqrt(π).
std::pair<Matrix, Matrix> modes_in_pupil(const Matrix& coefficients, const RoundPupil& pupil, const Array& u,
                                         const Array& v);

}  // namespace subray
