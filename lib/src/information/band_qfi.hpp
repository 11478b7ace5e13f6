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
QfiResult band_qfi(ColourSolver& solver, const State& state, int eigenvalue_count);
// One colour's part of that, per photon of the colour, from the QFI of its normalised state.
Matrix chained_qfi(const Matrix& information, const ChainRule& chain, const Observation& observation);
// For the first two rules, which usually agree.
Plan plan_band_qfi(const ColourSolver& solver, const State& state);

}  // namespace subray
