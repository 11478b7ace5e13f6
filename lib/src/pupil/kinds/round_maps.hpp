// Taking a round pupil's amplitudes from the clear pupil's.
#pragma once

#include "pupil/kinds/round_pupil.hpp"

namespace subray {

// Maps of higher orders take far longer to use than to make, and are not kept.
inline constexpr int max_kept_map_order = 255;

// The clear pupil's orders that reach the modes up to `max_order`, for light within this radius. Their number
// is rounded up, so that maps are shared.
int map_order_for(double radius, int max_order);

// From a table with a column for each of the clear pupil's orders: the modes m, m + 2, ... up to `max_order`.
Matrix mapped_modes(const RoundPupil& pupil, MatrixView clear, int m, int max_order);

}  // namespace subray
