#include "runtime/forecast/trial.hpp"

#include <chrono>
#include <utility>

#include "base/thread_clock.hpp"
#include "runtime/workers.hpp"

namespace subray {
namespace {

// A step changes a value by this share: no order changes, but nothing that depends on the value can be
// reused.
constexpr double step_share = 1e-7;
// Quick steps are repeated for this long, since the first finds the processor's caches cold.
constexpr double least_timed_seconds = 1e-3;

struct StepSeconds {
  double work = 0, tables = 0;
};

class Stepper {
 public:
  Stepper(const Grid& grid, int64_t index, Reduction reduction)
      : grid_(grid), solver_(grid), reduction_(reduction), values_(axis_values(grid, index)) {}

  Trial run() {
    const StepSeconds first = timed(values_);
    trial_.table_seconds = first.tables;
    const bool is_slow = first.work > 20 * (least_timed_seconds + first.tables);
    double sum = first.work, outer_points = 1;
    // The eigenproblems are remembered, so the axes that share one are in effect the innermost.
    for (const bool sharing : {false, true}) {
      for (size_t k = 0; k < values_.size(); ++k) {
        const double count = as_double(grid_.axes[k].values.count()), steps = outer_points * (count - 1);
        if (count == 1 || solver_.shares_eigenproblem(grid_.axes[k]) != sharing) continue;
        // A slow point that made no tables is its own sample of a new eigenproblem. So is one at a value of
        // 0, which is often a symmetry that a step would break.
        const bool stands_alone = values_[k] == 0 || (is_slow && grid_.simulation.trials == 0);
        sum += stands_alone && !sharing ? steps * first.work : seconds_along(k, steps);
        outer_points *= count;
      }
    }
    trial_.point_seconds = sum / as_double(grid_.points);
    trial_.table_share = sum > 0 ? stepped_tables_ / sum : 0;
    return trial_;
  }

 private:
  StepSeconds timed(const std::vector<double>& values) {
    const ParameterSet point = reduction_.of(point_with(grid_, values));
    const double start = thread_seconds(), making = Cache::making_seconds();
    try {
      solver_.row(point);
    } catch (const PointError& error) {
      if (trial_.longest_seconds == 0) trial_.failure = error.what();
    }
    const double all = thread_seconds() - start, tables = Cache::making_seconds() - making;
    trial_.longest_seconds = std::max(trial_.longest_seconds, all);
    return {all - tables, tables};
  }

  // For all the run's steps along this axis.
  double seconds_along(size_t axis, double steps) {
    StepSeconds sum;
    double taken = 0;
    for (; sum.work + sum.tables < least_timed_seconds; ++taken) {
      values_[axis] *= 1 - step_share;
      const StepSeconds step = timed(values_);
      sum = {sum.work + step.work, sum.tables + step.tables};
    }
    // Each value has its own tables. They serve the next pass along the axis only if they all fit in the
    // cache.
    const double values = as_double(grid_.axes[axis].values.count()),
                 grown = (Cache::of_process().bytes() -
                          std::exchange(cached_bytes_, Cache::of_process().bytes())) /
                         (taken + 1);
    const bool kept = grown > 0 && values * grown < cache_capacity_bytes;
    const double tables = (kept ? values - 1 : steps) * sum.tables / taken;
    stepped_tables_ += tables;
    return steps * sum.work / taken + tables;
  }

  const Grid& grid_;
  PointSolver solver_;
  Reduction reduction_;
  std::vector<double> values_;
  double cached_bytes_ = Cache::of_process().bytes();
  double stepped_tables_ = 0;  // in seconds, for all the run's steps
  Trial trial_;
};

}  // namespace

Grid Reduction::of(Grid grid) const {
  Simulation& simulation = grid.simulation;
  // With fewer than 20 trials, a fit would not tabulate its model.
  simulation.trials = std::min(
      simulation.trials, std::max<int64_t>(20, std::llround(trial_share * as_double(simulation.trials))));
  for (Index mu = 0; mu < simulation.box.low.size(); ++mu) {
    if (grid.problem.parameters[mu]->quantity != Quantity::length) continue;
    simulation.box.low[mu] *= scale;
    simulation.box.high[mu] *= scale;
  }
  return grid;
}

// The frequency scales the depth, the aberration and a camera's pixels, and the unit the lengths of `versus`.
ParameterSet Reduction::of(ParameterSet point) const {
  if (scale == 1) return point;
  return Colour{.frequency = scale}.of(point).with(length_scale_key, scale * point[length_scale_key]);
}

std::optional<Trial> run_trial(const Grid& grid, int64_t index, Reduction reduction, double patience) {
  struct TimeIsUp {};
  const auto end = std::chrono::steady_clock::now() + std::chrono::duration<double>(patience);
  try {
    return run_worker(
        [reduced = reduction.of(grid), index, reduction] { return Stepper(reduced, index, reduction).run(); },
        [&] {
          if (std::chrono::steady_clock::now() > end) throw TimeIsUp();
        });
  } catch (const TimeIsUp&) {
    return std::nullopt;
  } catch (const std::bad_alloc&) {
    return std::nullopt;
  }
}

int trial_steps(const Grid& grid) {
  return 1 + static_cast<int>(
                 std::ranges::count_if(grid.axes, [](const Axis& axis) { return axis.values.count() > 1; }));
}

}  // namespace subray
