// The QFI of a band, for a measurement that may also resolve frequency. With w(k) the spectrum over its mean,
//
//   H = mean over the band of w H(k) + ∂w ∂w / w.
//
// The rule over k is refined until it agrees with the one before, within the tolerance.
#pragma once

#include "information/colour_solver.hpp"

namespace subray {

// For the estimated parameters in the instrument's frame, with the eigenvalues at the band's centre. Throws
// PointError.
QfiResult band_qfi(ColourSolver& solver, const IncidentLight& incident, int eigenvalue_count);

}  // namespace subray
