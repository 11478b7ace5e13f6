// The cut into shards with --interleave. It needs no estimate of cost: every grid is dealt out like a pack of
// cards, so that each shard gets about the same share of every value of every axis. Like the weights of the
// other cut it is a promise, so that the shards of one job array agree whichever release computes them.
#pragma once

#include "grid/grid.hpp"
#include "grid/point_set.hpp"

namespace subray {

// The points of shard `index` of `count`.
PointSet interleaved_points(const Sweep& sweep, int64_t index, int64_t count);

}  // namespace subray
