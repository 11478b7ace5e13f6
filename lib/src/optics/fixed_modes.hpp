// Any orthonormal modes, given by their Zernike coefficients.
#pragma once

#include "optics/light.hpp"
#include "optics/pupil.hpp"
#include "source/source.hpp"

namespace subray {

struct FixedModes {
  Matrix coefficients;    // a column for each mode, in Noll's order, for whole radial orders
  PupilShape pupil = {};  // whose modes those are
};

// Their coefficients on another pupil's modes up to `top`. Further rows stand for what lies beyond those, and
// keep the columns orthonormal.
Matrix coefficients_under(const FixedModes& modes, const Pupil& pupil, int top);

// The source in the instrument's frame, with no mirrors.
Cloud instrument_cloud(const Source& source, const Placement& placement, double accuracy);

// An outcome for each mode, and a last one for the rest of the light up to the order `top`.
Light fixed_mode_light(const Cloud& cloud, const Matrix& coefficients, const Pupil& pupil, int top);

// (sample, mode): the overlap of each mode with the light of a point source at (x, y).
Matrix modes_on_source(const Matrix& coefficients, const Pupil& pupil, const Array& x, const Array& y);

// (sample, mode): the real and the imaginary part of each mode at (u, v) in the pupil, where a point source's
// field is exp(-2πi r·u)/sqrt(π).
std::pair<Matrix, Matrix> modes_in_pupil(const Matrix& coefficients, const Pupil& pupil, const Array& u,
                                         const Array& v);

}  // namespace subray
