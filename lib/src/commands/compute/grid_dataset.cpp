#include "commands/compute/grid_dataset.hpp"

#include <algorithm>

#include "base/cancel.hpp"
#include "commands/compute/grid_arrays.hpp"
#include "grid/point_solver.hpp"
#include "runtime/machine.hpp"
#include "runtime/schedule/memory.hpp"
#include "runtime/schedule/schedule.hpp"

namespace subray {
namespace {

// Threads beyond the cores gain nothing, and OpenBLAS has buffers for only so many callers.
constexpr int max_threads_beyond_cores = 64;

// What the threads share. It outlives the call if they are cancelled.
class GridWork {
 public:
  GridWork(Grid grid, int threads) {
    grid.first = 0;
    sweep_.points = grid.points;
    const Grid& own = sweep_.grids.emplace_back(std::move(grid));
    GridLayout layout = layout_of(own);
    threads = affordable_threads(threads, GridArrays::bytes(layout), largest_point_bytes(own));
    // One thread takes the points in their order, in which they share the most.
    schedule_.emplace(threads > 1 ? segments_of(sweep_) : std::vector<Segment>{{{0, own.points}, 1e-7}},
                      PointSet(), threads);
    finished_ = std::vector<Counter>(threads);
    add_pictures(layout, own);
    arrays_.emplace(std::move(layout));
  }

  int threads() const { return static_cast<int>(finished_.size()); }

  int64_t finished() const {
    int64_t sum = 0;
    for (const Counter& counter : finished_) sum += counter.points.load(std::memory_order_relaxed);
    return sum;
  }

  void run(int worker) {
    std::optional<PointSolver> solver;
    for (Batch batch = next_batch(); !batch.ranges.empty(); batch = next_batch()) {
      for (const Range range : batch.ranges) {
        for (int64_t point = range.first; point < range.end(); ++point) {
          stop_if_cancelled();
          solve(solver, point);
          finished_[worker].points.fetch_add(1, std::memory_order_relaxed);
        }
      }
    }
  }

  Dataset take() {
    Dataset dataset = arrays_->take();
    const std::vector<std::string>& warnings = sweep_.grids[0].warnings;
    dataset.warnings.insert(dataset.warnings.begin(), warnings.begin(), warnings.end());
    return dataset;
  }

 private:
  // A cache line each.
  struct alignas(64) Counter {
    std::atomic<int64_t> points = 0;
  };

  int affordable_threads(int wanted, double result_bytes, double point_bytes) const {
    double threads = std::min<double>(wanted > 0 ? wanted : infinity, static_cast<double>(sweep_.points));
    if (threads > 1 && (wanted == 0 || wanted > max_threads_beyond_cores))
      threads =
          std::min<double>(threads, std::max(usable_cores(), wanted > 0 ? max_threads_beyond_cores : 1));
    const double limit = usable_memory(result_bytes + threads * point_bytes);
    check_fits_memory(result_bytes, limit, "the results, which subray run would write to a file, need");
    check_fits_memory(result_bytes + point_bytes, limit, "the largest point needs");
    return static_cast<int>(std::min(threads, (limit - result_bytes) / std::max(point_bytes, 1.0)));
  }

  Batch next_batch() {
    const std::scoped_lock guard(mutex_);
    return schedule_->next();
  }

  void solve(std::optional<PointSolver>& solver, int64_t point) {
    try {
      if (!solver) solver.emplace(sweep_.grids[0]);
      arrays_->put(point, solver->row(point));
    } catch (const std::bad_alloc&) {
      // It frees what the solver holds, some of which may be half made.
      solver.reset();
      arrays_->fail(point, "the point needs more memory than is free; use fewer threads");
    } catch (const std::exception& error) {
      arrays_->fail(point, error.what());
    }
  }

  Sweep sweep_;
  std::mutex mutex_;
  std::optional<Schedule> schedule_;
  std::vector<Counter> finished_;
  std::optional<GridArrays> arrays_;
};

}  // namespace

Dataset grid_dataset(Grid grid, int threads, const ProgressHook& progress) {
  const int64_t total = grid.points;
  const auto report = [&](int64_t finished) {
    if (progress) progress(finished, total);
  };
  const auto work =
      run_worker([grid = std::move(grid),
                  threads]() mutable { return std::make_shared<GridWork>(std::move(grid), threads); },
                 [&] { report(0); });
  run_workers(
      work->threads(), [work](int worker) { work->run(worker); }, [&] { report(work->finished()); });
  report(total);
  return work->take();
}

}  // namespace subray
