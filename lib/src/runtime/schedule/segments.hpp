// A sweep cut into runs of points of about equal cost. Plans, shards and the schedule all start here.
#pragma once

#include "grid/grid.hpp"
#include "grid/point_set.hpp"
#include "runtime/schedule/rates.hpp"

namespace subray {

struct Segment {
  Range points;
  double point_seconds = 0;
  int64_t grain = 1;  // points that belong on one rank, since they share an eigenproblem

  double seconds() const { return point_seconds * static_cast<double>(points.count); }
};

// In the order of the points. Large grids are sampled, so this takes well under a second for any sweep.
std::vector<Segment> segments_of(const Sweep& sweep);
// The same at other rates than the schedule's.
std::vector<Segment> segments_at(const Sweep& sweep, const Rates& rates);

struct Shard {
  int64_t index = 0, count = 1;
  bool interleaved = false;

  bool operator==(const Shard&) const = default;
};

// The shard's part, by interleave.hpp or else by shard_weights.hpp. In neither cut does it depend on any
// plan or rate. A shard holds long runs of points, so that its file stays small.
std::vector<Segment> segments_of(const Sweep& sweep, Shard shard);

}  // namespace subray
