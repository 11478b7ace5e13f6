#include "grid/point_set.hpp"

#include <algorithm>

namespace subray {

void PointSet::insert(Range range) {
  int64_t first = range.first, end = range.end();
  auto run = ends_.upper_bound(first);
  if (run != ends_.begin() && std::prev(run)->second >= first) --run;
  for (; run != ends_.end() && run->first <= end; run = ends_.erase(run)) {
    first = std::min(first, run->first);
    end = std::max(end, run->second);
    size_ -= run->second - run->first;
  }
  ends_.emplace_hint(run, first, end);
  size_ += end - first;
}

std::vector<Range> PointSet::missing(Range range) const {
  std::vector<Range> gaps;
  int64_t from = range.first;
  auto run = ends_.upper_bound(from);
  if (run != ends_.begin()) from = std::max(from, std::prev(run)->second);
  for (; run != ends_.end() && run->first < range.end(); ++run) {
    gaps.push_back({from, run->first - from});
    from = run->second;
  }
  if (from < range.end()) gaps.push_back({from, range.end() - from});
  return gaps;
}

}  // namespace subray
