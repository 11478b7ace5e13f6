// Sets of a sweep's points, as runs of consecutive numbers.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

namespace subray {

struct Range {
  int64_t first = 0, count = 0;

  int64_t end() const { return first + count; }
  bool operator==(const Range&) const = default;
};

class PointSet {
 public:
  void insert(Range range);
  // The parts of `range` that are not in the set.
  std::vector<Range> missing(Range range) const;
  int64_t size() const { return size_; }

 private:
  std::map<int64_t, int64_t> ends_;  // by the run's first point
  int64_t size_ = 0;
};

}  // namespace subray
