// Sources on the x axis see a pupil only through its light summed along v. Their fields are spanned by the
// pupil function times the polynomials in u that are orthonormal for that marginal.
#pragma once

#include <array>

#include "pupil/kinds/round_pupil.hpp"

namespace subray {

// The amplitudes of these modes at a set of places, one row each, with the phases i^p absorbed.
struct MarginalAmplitudes {
  MarginalAmplitudes(const RoundPupil& pupil, const Array& x, int max_order);

  // The even orders and the odd ones: the values over their slopes.
  std::array<Matrix, 2> by_parity;
};

}  // namespace subray
