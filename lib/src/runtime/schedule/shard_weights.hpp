// The weights by which a sweep is cut into shards. They are no prediction: they stay as they are, so that the
// shards of one job array agree whichever release computes each of them. A better plan changes none of
// this, and a new part needs nothing here.
#pragma once

#include "runtime/schedule/cost_profile.hpp"

namespace subray {

PointSeconds shard_weight(const Grid& grid, const ParameterSet& point);

}  // namespace subray
