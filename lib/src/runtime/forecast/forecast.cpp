#include "runtime/forecast/forecast.hpp"

#include <algorithm>
#include <chrono>
#include <numeric>
#include <set>

#include "base/thread_clock.hpp"
#include "linalg/blas_runtime.hpp"
#include "runtime/forecast/table_time.hpp"
#include "runtime/forecast/trial.hpp"
#include "runtime/machine.hpp"
#include "runtime/schedule/memory.hpp"
#include "runtime/schedule/segments.hpp"

namespace subray {
namespace {

// In seconds: for the plans of further points, for one trial, for drawing more samples, and for all the
// trials.
constexpr double examining_seconds = 0.5, trial_seconds = 2, sampling_seconds = 3, most_seconds = 10;
constexpr int64_t max_examined = 2000;
constexpr size_t max_samples = 24;
// A trial's point needs no more memory than this.
constexpr double max_trial_bytes = 1e9;
// Writing a number to the journal and then to the result file takes as long as making so many.
constexpr double values_per_stored_number = 12;
// The same for making the two files, however small.
constexpr double values_per_run = 5e6;

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// A plan in seconds.
struct PlannedTimes {
  double point;  // the mean over a run of such points
  double alone;  // of one calculation
  double tables;
  double bytes;
};

// The numbers 1/2, 1/4, 3/4, 1/8, ..., of which any first few are spread evenly.
double van_der_corput(size_t number) {
  double place = 0;
  for (double step = 0.5; number > 0; number /= 2, step /= 2) place += number % 2 == 1 ? step : 0;
  return place;
}

class GridForecaster {
 public:
  GridForecaster(const Grid& grid, const Rates& rates)
      : grid_(grid), rates_(rates), width_(row_layout(grid).width) {
    PointSolver solver(grid);
    for (const Axis& axis : grid.axes)
      repeats_ *= solver.shares_eigenproblem(axis) ? as_double(axis.values.count()) : 1;
  }

  void add_segment(const Segment& segment) {
    segments_.push_back(segment);
    profile_seconds_ += segment.seconds();
  }

  // The plans of the corners, and of as many other points as there is time for.
  void examine(double seconds) {
    PointSolver solver(grid_);
    std::set<int64_t> seen;
    const auto look_at = [&](int64_t index) {
      if (!seen.insert(index).second) return;
      const PointPlan plan = solver.plan(point_with(grid_, axis_values(grid_, index)));
      slowest_ = std::max(slowest_, rates_.seconds(plan.shared.work + plan.own.work));
      tables_.add_plan(rates_.seconds(plan.table_work()));
      if (!plan.failure.empty()) failures_.emplace(index, plan.failure);
    };
    std::ranges::for_each(corners_of(grid_), look_at);
    const Stopwatch watch;
    for (int64_t i = 0; i < std::min(grid_.points, max_examined) && watch.seconds() < seconds; ++i)
      look_at(spread_index(grid_, i, max_examined));
    examined_ = std::ssize(seen);
  }

  size_t samples() const { return ratios_.size(); }
  // The mean ratio of the trials' times to their plans.
  double correction(double otherwise) const { return mean_over_timed(sum_of_corrections_, otherwise); }

  double seconds(double other_correction) const {
    const double sum = std::accumulate(ratios_.begin(), ratios_.end(), 0.0);
    const double ratio = ratios_.empty() ? other_correction : sum / as_double(ratios_.size());
    double points = ratio * std::max(0.0, profile_seconds_ - timed_in_profile_);
    for (const auto& [index, seconds] : point_seconds_) points += seconds;
    // Where each step makes new tables, the points' time has them already.
    const double counted = points * mean_over_timed(sum_of_table_shares_, 0);
    return points + std::max(0.0, tables_.seconds(pupil_count(grid_)) - counted) +
           rates_.value * values_per_stored_number * as_double(grid_.points * width_);
  }

  // Draws a point with a chance in proportion to its time in the profile, and times it.
  void add_sample(const Stopwatch& watch) {
    double place = van_der_corput(ratios_.size() + 1) * profile_seconds_;
    const Segment* segment = segments_.data();
    for (; segment != &segments_.back() && place > segment->seconds(); ++segment) place -= segment->seconds();
    const int64_t index =
        segment->points.first - grid_.first +
        std::min(segment->points.count - 1, static_cast<int64_t>(place / segment->point_seconds));
    if (!point_seconds_.contains(index)) {
      point_seconds_.emplace(index, timed_seconds(index, watch));
      timed_in_profile_ += segment->point_seconds;
    }
    ratios_.push_back(point_seconds_[index] / segment->point_seconds);
  }

  GridForecast finish(double other_correction, double planned_bytes) const {
    GridForecast result{seconds(other_correction),
                        std::max(longest_, slowest_ * correction(other_correction)),
                        std::max(planned_bytes, trial_bytes_), examined_};
    result.slowest_point_seconds = std::min(result.slowest_point_seconds, result.seconds);
    for (const auto& [index, reason] : failures_) result.failures.push_back({index, reason});
    result.examined = std::max(result.examined, std::ssize(result.failures));
    return result;
  }

 private:
  double mean_over_timed(double sum, double otherwise) const {
    return point_seconds_.empty() ? otherwise : sum / as_double(point_seconds_.size());
  }

  PlannedTimes planned(int64_t index, Reduction reduction) const {
    const Grid reduced = reduction.of(grid_);
    const PointPlan plan =
        PointSolver(reduced).plan(reduction.of(point_with(grid_, axis_values(grid_, index))));
    const double shared = rates_.seconds(plan.shared.work), own = rates_.seconds(plan.own.work);
    return {own + shared / repeats_, own + shared, rates_.seconds(plan.table_work()), point_bytes(plan)};
  }

  // The least reduction whose plan, times the correction, fits in a trial. Monte Carlo gives up its trials
  // first. Behind optics each plan takes a while, so the search may run out of time.
  Reduction fitting_reduction(int64_t index, const PlannedTimes& whole, double correction,
                              const Stopwatch& watch) const {
    const auto seconds = [&](const PlannedTimes& times) {
      return times.bytes > max_trial_bytes ? infinity
                                           : correction * (trial_steps(grid_) * times.alone + times.tables);
    };
    if (seconds(whole) <= trial_seconds) return {};
    Reduction reduction;
    double least = seconds(whole);
    const auto shrink = [&](double Reduction::*member, double factor) {
      for (Reduction next = reduction; least > trial_seconds &&
                                       watch.seconds() < most_seconds - trial_seconds &&
                                       (next.*member *= factor) > 1e-3 * factor * factor;) {
        // A step that gains next to nothing would only make the copy less like the point.
        const double own = seconds(planned(index, next));
        if (own < 0.8 * least) std::tie(reduction, least) = std::pair(next, own);
      }
    };
    if (grid_.simulation.trials > 0) shrink(&Reduction::trial_share, 0.1);
    shrink(&Reduction::scale, 0.92);
    return reduction;
  }

  // A trial that ends far sooner than planned is followed by a larger one, and one that does not end by a
  // smaller.
  double timed_seconds(int64_t index, const Stopwatch& watch) {
    const PlannedTimes whole = planned(index, {});
    double factor = correction(1), least = 0, tables = whole.tables, table_share = 0,
           seconds = factor * whole.point;
    for (int attempt = 0; attempt < 4 && watch.seconds() < most_seconds - trial_seconds; ++attempt) {
      const Reduction reduction = fitting_reduction(index, whole, factor, watch);
      const PlannedTimes copy = reduction.is_none() ? whole : planned(index, reduction);
      if (copy.bytes > max_trial_bytes || watch.seconds() >= most_seconds - trial_seconds) break;
      const double patience = std::min(2.5 * trial_seconds, most_seconds - watch.seconds());
      const std::optional<Trial> trial = run_trial(grid_, index, reduction, patience);
      if (!trial) {
        const double at_least = patience / (trial_steps(grid_) * copy.alone + copy.tables);
        // It was not about to end, or its plan would not have been so far off.
        least = std::max(least, 2 * at_least * copy.point);
        seconds = 2 * at_least * whole.point;
        factor = 8 * std::max(factor, at_least);
        if (reduction.scale == fitting_reduction(index, whole, factor, watch).scale &&
            grid_.simulation.trials == 0)
          break;
        continue;
      }
      // A copy that fails says nothing about a point that may not.
      if (!trial->failure.empty() && !reduction.is_none() && !failures_.contains(index)) break;
      if (!trial->failure.empty() && reduction.is_none()) failures_.emplace(index, trial->failure);
      factor = trial->point_seconds / copy.point;
      seconds = factor * whole.point;
      tables =
          trial->table_seconds * (reduction.is_none() || copy.tables == 0 ? 1 : whole.tables / copy.tables);
      table_share = trial->table_share;
      longest_ = std::max(longest_, trial->longest_seconds);
      if (reduction.is_none() || least > 0 || trial_steps(grid_) * trial->longest_seconds > trial_seconds / 4)
        break;
    }
    // No plan may be under what was seen. The rest is for the buffers of a run's journal and result file.
    trial_bytes_ = 1.1 * peak_resident_bytes() + 20e6;
    seconds = std::max(seconds, least);
    sum_of_corrections_ += seconds / whole.point;
    sum_of_table_shares_ += table_share;
    tables_.add_trial(whole.tables, tables);
    return seconds;
  }

  const Grid& grid_;
  Rates rates_;
  int64_t width_;       // of a row
  double repeats_ = 1;  // the points that share an eigenproblem
  std::vector<Segment> segments_;
  std::map<int64_t, std::string> failures_;
  std::map<int64_t, double> point_seconds_;  // of the points that were timed
  std::vector<double> ratios_;               // of each sample's time to its time in the profile
  TableTime tables_;
  double profile_seconds_ = 0, timed_in_profile_ = 0, slowest_ = 0, longest_ = 0, trial_bytes_ = 0;
  double sum_of_corrections_ = 0, sum_of_table_shares_ = 0;
  int64_t examined_ = 0;
};

}  // namespace

Forecast forecast(const Sweep& sweep) {
  const SingleBlasThread one_blas_thread;
  const Rates rates = Rates::measured();
  const double start = thread_seconds();
  const std::vector<double> peaks = peak_bytes(sweep);
  const std::vector<Segment> segments = segments_at(sweep, rates);
  Forecast whole{thread_seconds() - start + rates.value * values_per_run};

  std::vector<GridForecaster> grids;
  for (const Grid& grid : sweep.grids)
    grids.emplace_back(grid, rates).examine(examining_seconds / as_double(sweep.grids.size()));
  for (const Segment& segment : segments) grids[sweep.grid_of(segment.points.first)].add_segment(segment);

  // Each grid gets a first sample, the dearest first. Then they go where they stand for the most time, until
  // they have taken a good part of the run itself.
  const Stopwatch watch;
  for (double total = infinity; watch.seconds() < std::clamp(total / 2, 0.3, sampling_seconds);) {
    const auto need = [](const GridForecaster& grid) {
      return std::pair(grid.samples() == 0,
                       grid.samples() < max_samples ? grid.seconds(1) / as_double(1 + grid.samples()) : 0);
    };
    GridForecaster& neediest = *std::ranges::max_element(grids, {}, need);
    if (neediest.samples() >= max_samples) break;
    neediest.add_sample(watch);
    total = 0;
    for (const GridForecaster& grid : grids) total += grid.samples() > 0 ? grid.seconds(1) : infinity;
  }

  // A grid without a sample takes the others' geometric mean.
  double logarithms = 0, sampled = 0;
  for (const GridForecaster& grid : grids) {
    logarithms += std::log(grid.correction(1));
    sampled += grid.samples() > 0 ? 1 : 0;
  }
  for (size_t i = 0; i < grids.size(); ++i)
    whole.grids.push_back(grids[i].finish(std::exp(logarithms / std::max(1.0, sampled)), peaks[i]));
  return whole;
}

}  // namespace subray
