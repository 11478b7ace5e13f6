#include "runtime/schedule/memory.hpp"

#include <fmt/format.h>

#include "base/words.hpp"

namespace subray {

double point_bytes(const PointPlan& plan, int64_t points) {
  const Plan all = plan.shared + plan.own;
  // Each point may leave other tables, until the cache is full. The eigenproblems that a solver remembers
  // take up to 16 MB.
  const double cached =
                   std::min(cache_capacity_bytes + 8 * all.largest_table, 8 * all.tables * as_double(points)),
               remembered = std::min(16e6, 2000 * as_double(points));
  // The allocator does not give back all that is freed: up to 15% in the benchmark of the plans.
  return 1.15 * (8 * (all.held + all.kept) + cached + remembered);
}

std::vector<int64_t> corners_of(const Grid& grid) {
  // Further axes stay at their largest values.
  constexpr size_t max_corners = 64;
  std::vector<int64_t> corners{0};
  for (const Axis& axis : grid.axes) {
    const AxisValues& values = axis.values;
    const auto index_of = [&](double value) {
      int64_t index = values[values.count() - 1] == value ? values.count() - 1 : 0;
      while (index + 1 < values.count() && values[index] != value) ++index;
      return index;
    };
    const int64_t least = index_of(values.least()), most = index_of(values.most());
    for (size_t i = 0, count = corners.size(); i < count; ++i) {
      corners[i] *= values.count();
      if (least != most && count < max_corners) corners.push_back(corners[i] + least);
      corners[i] += most;
    }
  }
  return corners;
}

double largest_point_bytes(const Grid& grid) {
  PointSolver solver(grid);
  ParameterSet point = grid.base;
  double largest = 0;
  const auto bytes_at = [&](int64_t index) {
    grid.move(point, index);
    const PointPlan plan = solver.plan(point);
    largest = std::max(largest, point_bytes(plan, grid.points));
    return plan.failure.empty();
  };
  // The largest point may lie just short of those that fail, so then more are looked at.
  constexpr int64_t further_points = 64;
  if (std::ranges::count_if(corners_of(grid), std::not_fn(bytes_at)) > 0) {
    for (int64_t i = 0; i < std::min(grid.points, further_points); ++i)
      bytes_at(spread_index(grid, i, further_points));
  }
  return largest;
}

int64_t spread_index(const Grid& grid, int64_t number, int64_t count) {
  if (grid.points <= count) return number;
  return static_cast<int64_t>(std::fmod(0.6180339887498949 * as_double(number + 1), 1) *
                              as_double(grid.points));
}

// The libraries, MPI and the buffers of the journal take the 60 MB.
double peak_bytes(const Grid& grid) { return 60e6 + largest_point_bytes(grid); }

void check_memory(const Grid& grid, double needed, double allowed) {
  if (needed <= allowed) return;
  throw InputError(fmt::format(
      "the largest point of grid {} needs about {} of memory, past the limit of {} for each rank; use fewer "
      "ranks on a node, more memory, or a smaller source",
      in_quotes(grid.group), readable_bytes(needed), readable_bytes(allowed)));
}

}  // namespace subray
