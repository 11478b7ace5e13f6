#include "runtime/schedule/schedule.hpp"

#include <algorithm>

namespace subray {

Schedule::Schedule(const std::vector<Segment>& segments, const PointSet& finished, int ranks)
    : ranks_(ranks) {
  for (const Segment& segment : segments) {
    for (const Range range : finished.missing(segment.points)) {
      waiting_.push_back({range, segment.point_seconds, segment.grain});
      points_ += range.count;
      seconds_ += waiting_.back().seconds();
    }
  }
  std::ranges::stable_sort(waiting_, std::greater(), [](const Segment& segment) {
    return segment.point_seconds * static_cast<double>(segment.grain);
  });
  std::ranges::reverse(waiting_);
}

Batch Schedule::next() {
  // Longer batches for more ranks keep requests to the master under about 4000 a second.
  const double longest = std::max(0.25, ranks_ / 4096.0), shortest = std::max(0.002, ranks_ / 40000.0);
  const double budget = std::clamp(seconds_ / (4 * ranks_), shortest, longest);
  // If even the slowest points are quick, none needs to go first. Beyond the very first batch, only points
  // that are quick may come out of turn.
  const auto is_quick = [&](const Segment& segment) {
    return segment.point_seconds * as_double(segment.grain) <= longest;
  };
  const bool quickest = !waiting_.empty() && !is_quick(waiting_.back()) && batches_ < ranks_ &&
                        (batches_ == 0 || is_quick(waiting_.front()));
  batches_ += batches_ < ranks_ ? 1 : 0;
  Batch batch;
  while (!waiting_.empty()) {
    Segment& segment = quickest ? waiting_.front() : waiting_.back();
    const double grains =
        (budget - batch.seconds) / (segment.point_seconds * static_cast<double>(segment.grain));
    if (grains < 1 && !batch.ranges.empty()) break;
    const Range taken{
        segment.points.first,
        std::min(segment.points.count, std::max<int64_t>(1, static_cast<int64_t>(grains)) * segment.grain)};
    batch.ranges.push_back(taken);
    batch.seconds += segment.point_seconds * static_cast<double>(taken.count);
    points_ -= taken.count;
    segment.points = {taken.end(), segment.points.count - taken.count};
    if (segment.points.count == 0) quickest ? waiting_.pop_front() : waiting_.pop_back();
  }
  seconds_ -= batch.seconds;
  return batch;
}

}  // namespace subray
