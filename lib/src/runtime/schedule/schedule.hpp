// The order in which work is handed out. Each rank begins with a moment of the quickest points, so that a run
// which is stopped early has some results. Then come the slowest, so that none is left for the end, and cheap
// ones in batches that shrink as the end nears.
#pragma once

#include <deque>

#include "runtime/schedule/segments.hpp"

namespace subray {

struct Batch {
  std::vector<Range> ranges;
  double seconds = 0;
};

class Schedule {
 public:
  Schedule(const std::vector<Segment>& segments, const PointSet& finished, int ranks);

  // Of what is not yet handed out.
  int64_t points() const { return points_; }
  double seconds() const { return seconds_; }

  // Empty when nothing is left.
  Batch next();

 private:
  std::deque<Segment> waiting_;  // the slowest last
  int ranks_, batches_ = 0;
  int64_t points_ = 0;
  double seconds_ = 0;
};

}  // namespace subray
