// A source's eigenmodes, and the measurement that reaches its QFI.
//
// For one parameter, photon counting in the eigenbasis of the symmetric logarithmic derivative L, with
// ∂ρ = (Lρ + ρL)/2, has a CFI equal to the QFI (Braunstein and Caves, Phys. Rev. Lett. 72, 3439, 1994).
#pragma once

#include "information/problem.hpp"
#include "linalg/complex.hpp"

namespace subray {

struct SourceModes {
  // Whether the pupil is round and has no phase, so that the coefficients are real and suit version 1 of the
  // mode file.
  bool real = false;

  // Largest first; a column of coefficients on the pupil's own modes for each, in the instrument's
  // frame.
  Vector eigenvalues;
  ComplexMatrix eigenmodes;

  // With one estimated parameter. Only all of them together are optimal. Each is the one that adds most to a
  // sorter of those before it.
  ComplexMatrix optimal_modes;
  Vector information, probabilities;
  // The CFI of a sorter of the first 1, 2, ... of them with a detector for the rest, and of as many Zernike
  // modes.
  Vector truncated_cfi, zernike_cfi;

  Matrix qfi;
  double max_radius = 0;  // of the source from the axis
};

// Behind the grid's optics, or with segment_piston, they are the best among the pupil's own modes up to some
// order, and reach less than the QFI. Throws InputError for a band or thermal light. Throws PointError, also
// if the optimal modes' CFI misses the QFI by more than 1e-6.
SourceModes source_modes(const Problem& problem, const ParameterSet& point);

double source_modes_bytes(const Problem& problem, const ParameterSet& point);

}  // namespace subray
