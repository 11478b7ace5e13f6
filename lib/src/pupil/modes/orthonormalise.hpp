// The own modes of a pupil of any outline: P times the Zernike polynomials of its enclosing circle, made
// orthonormal in Noll's order. With G_jk = ∫ P² Z_j Z_k = (MᵀM)_jk, the map M is the R of a QR factorisation
// of weighted samples. G itself is never formed, since it is nearly singular.
#pragma once

#include "pupil/modes/pupil_map.hpp"

namespace subray {

// A group for each parity of the pupil's symmetries.
std::vector<ModeGroup> orthonormalised_modes(const Aperture& aperture, int max_order);

}  // namespace subray
