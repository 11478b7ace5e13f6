#include "runtime/schedule/memory.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "grid/point_solver.hpp"

namespace subray {

std::vector<ParameterSet> corners_of(const Grid& grid) {
  // Further axes stay at their largest values.
  constexpr size_t max_corners = 256;
  std::vector<ParameterSet> corners{grid.extreme()};
  for (const Axis& axis : grid.axes) {
    if (axis.values.count() == 1 || corners.size() >= max_corners) continue;
    for (size_t i = 0, count = corners.size(); i < count; ++i) {
      corners.push_back(corners[i]);
      axis.set(corners[i], axis.values.least());
      axis.set(corners.back(), axis.values.most());
    }
  }
  return corners;
}

double largest_point_bytes(const Grid& grid) {
  CostModel model(grid);
  double largest = 0;
  for (const ParameterSet& corner : corners_of(grid)) largest = std::max(largest, model.bytes(corner));
  // The allocator does not give back all that is freed.
  return 1.15 * largest;
}

// The libraries, MPI and the buffers of the journal take the 60 MB.
double peak_bytes(const Grid& grid) { return 60e6 + largest_point_bytes(grid); }

void check_memory(const Grid& grid, double bytes) {
  const double needed = peak_bytes(grid);
  if (needed <= bytes) return;
  throw InputError(fmt::format(
      "the largest point of grid {} needs about {} of memory, past the limit of {} for each rank; use fewer "
      "ranks on a node, more memory, or a smaller source",
      in_quotes(grid.group), readable_bytes(needed), readable_bytes(bytes)));
}

}  // namespace subray
