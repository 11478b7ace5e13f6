// Any orthonormal modes, given by their Zernike coefficients.
#pragma once

#include "detect/probabilities.hpp"
#include "linalg/complex.hpp"
#include "pupil/kinds/round_pupil.hpp"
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

// From coefficients that have the factor (-i)^p absorbed, to those of the modes P q_j; and back.
ComplexMatrix without_absorbed_phases(const Matrix& coefficients);
ComplexMatrix with_absorbed_phases(ComplexMatrix coefficients);

// (sample, mode): Σ c_j q_j, which is each mode's field over P, at places where P is not 0.
ComplexMatrix mode_polynomials(const ComplexMatrix& coefficients, const Aperture& aperture, const Array& u,
                               const Array& v);

// Numbers that tell pupils apart, however they were described: the scale and radius, and the Fourier
// transform of P² at a few frequencies.
std::vector<double> pupil_signature(const Aperture& aperture, const ParameterSet& point);
bool same_signature(const std::vector<double>& one, const std::vector<double>& other);

}  // namespace subray
