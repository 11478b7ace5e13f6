// Any orthonormal modes, given by their Zernike coefficients.
#pragma once

#include "linalg/complex.hpp"
#include "pupil/kinds/round_pupil.hpp"
#include "scene/source.hpp"
#include "state/diagonal/probabilities.hpp"

namespace subray {

struct FixedModes {
  Matrix coefficients;      // a column for each mode, in Noll's order, for whole radial orders
  RoundProfile pupil = {};  // whose modes those are
};

// Their coefficients on another pupil's modes up to `max_order`. Further rows stand for what lies beyond
// those, and keep the columns orthonormal.
Matrix coefficients_under(const FixedModes& modes, const RoundPupil& pupil, int max_order);

// (sample, mode): the overlap of each mode with the light of a point source at (x, y).
Matrix modes_on_source(const Matrix& coefficients, const RoundPupil& pupil, const Array& x, const Array& y);

// (sample, mode): the real and the imaginary part of each mode at (u, v) in the pupil, where a point source's
// field is exp(-2πi r·u)/sqrt(π).
std::pair<Matrix, Matrix> modes_in_pupil(const Matrix& coefficients, const RoundPupil& pupil, const Array& u,
                                         const Array& v);

// From coefficients on the real fields P q_j, which version 2 of the mode file stores, to those on the
// pupil's own modes (-i)^p P q_j; and back.
ComplexMatrix on_own_modes(ComplexMatrix coefficients);
ComplexMatrix on_real_fields(ComplexMatrix coefficients);

// (sample, mode): each mode's field over P, at places where P is not 0.
ComplexMatrix mode_polynomials(const ComplexMatrix& coefficients, const Aperture& aperture, const Array& u,
                               const Array& v);

// Numbers that tell pupils apart, however they were described: the scale and radius, and the Fourier
// transform of P² at a few frequencies.
std::vector<double> pupil_signature(const Aperture& aperture, const ParameterSet& point);
bool same_signature(const std::vector<double>& one, const std::vector<double>& other);

}  // namespace subray
