#include "runtime/schedule/memory.hpp"

#include <fmt/format.h>

#include "base/words.hpp"

namespace subray {
namespace {

// The libraries, MPI and the buffers of the journal.
constexpr double program_bytes = 60e6;

// In bytes. Each part is the most over the points, since one point may fill the cache and another be the
// largest.
struct MemoryNeed {
  void include(const PointPlan& plan, int64_t points) {
    const Plan all = plan.shared + plan.own;
    // The eigenproblems that a solver remembers take up to 16 MB.
    working = std::max(working, 8 * (all.held + all.kept) + std::min(16e6, 2000 * as_double(points)));
    // Each point may leave other tables.
    tables = std::max(tables, 8 * all.tables * as_double(points));
    largest_table = std::max(largest_table, 8 * all.largest_table);
  }

  // The allocator does not give back all that is freed, for which 15% is allowed. tests/bench/cost.py holds
  // the total against real runs.
  double bytes() const { return 1.15 * (working + std::min(cache_capacity_bytes + largest_table, tables)); }

  double working = 0, tables = 0, largest_table = 0;
};

MemoryNeed need_of(const Grid& grid) {
  PointSolver solver(grid);
  ParameterSet point = grid.base;
  MemoryNeed need;
  const auto fails = [&](int64_t index) {
    grid.move(point, index);
    const PointPlan plan = solver.plan(point);
    need.include(plan, grid.points);
    return !plan.failure.empty();
  };
  const std::vector<int64_t> corners = corners_of(grid);
  // Inner points may take another method, with tables of its own, and the largest point may lie just short of
  // those that fail. A formula's plan is slow, so it gets fewer.
  const int64_t further = std::ranges::count_if(corners, fails) > 0 ? 64
                          : grid.problem.shape->traits().formula    ? 1
                                                                    : 8;
  for (int64_t i = 0; i < std::min(grid.points, further); ++i) {
    const int64_t index = spread_index(grid, i, further);
    if (std::ranges::count(corners, index) == 0) fails(index);
  }
  return need;
}

}  // namespace

double point_bytes(const PointPlan& plan) {
  MemoryNeed need;
  need.include(plan, 1);
  return need.bytes();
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

int64_t spread_index(const Grid& grid, int64_t number, int64_t count) {
  if (grid.points <= count) return number;
  return static_cast<int64_t>(std::fmod(0.6180339887498949 * as_double(number + 1), 1) *
                              as_double(grid.points));
}

double largest_point_bytes(const Grid& grid) { return need_of(grid).bytes(); }

double peak_bytes(const Grid& grid) { return program_bytes + largest_point_bytes(grid); }

std::vector<double> peak_bytes(const Sweep& sweep) {
  std::vector<MemoryNeed> needs;
  MemoryNeed cache;
  for (const Grid& grid : sweep.grids) {
    const MemoryNeed& own = needs.emplace_back(need_of(grid));
    cache.tables += own.tables;
    cache.largest_table = std::max(cache.largest_table, own.largest_table);
  }
  std::vector<double> peaks;
  for (const MemoryNeed& own : needs) {
    cache.working = own.working;
    peaks.push_back(program_bytes + cache.bytes());
  }
  return peaks;
}

void check_memory(const Grid& grid, double needed, double allowed) {
  if (needed <= allowed) return;
  throw InputError(fmt::format(
      "the largest point of grid {} needs about {} of memory, past the limit of {} for each rank; use fewer "
      "ranks on a node, more memory, or a smaller source",
      in_quotes(grid.group), readable_bytes(needed), readable_bytes(allowed)));
}

}  // namespace subray
