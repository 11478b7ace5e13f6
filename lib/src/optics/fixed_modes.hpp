// Any orthonormal modes, given by their Zernike coefficients.
#pragma once

#include "optics/light.hpp"
#include "optics/pupil.hpp"
#include "source/source.hpp"

namespace subray {

struct FixedModes {
  Matrix coefficients;  // a column for each mode, in Noll's order, for whole radial orders
};

// The source in the instrument's frame, with no mirrors.
Cloud instrument_cloud(const Source& source, const Placement& placement, double accuracy);

// An outcome for each mode, and a last one for the rest of the light within their radial orders.
Light fixed_mode_light(const Cloud& cloud, const Matrix& coefficients, const Pupil& pupil);

// (sample, mode): the overlap of each mode with the light of a point source at (x, y).
Matrix modes_on_source(const Matrix& coefficients, const Pupil& pupil, const Array& x, const Array& y);

// (sample, mode): the real and the imaginary part of each mode at (u, v) in the pupil, where a point source's
// field is exp(-2πi r·u)/sqrt(π).
std::pair<Matrix, Matrix> modes_in_pupil(const Matrix& coefficients, const Pupil& pupil, const Array& u,
                                         const Array& v);

}  // namespace subray
