// subray run
#include <spdlog/spdlog.h>

#include <list>

#include "base/cancel.hpp"
#include "base/words.hpp"
#include "cluster/ranks.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "report/progress.hpp"
#include "report/summary.hpp"
#include "runtime/schedule/memory.hpp"
#include "store/result_file.hpp"
#include "store/reuse.hpp"

namespace subray {
namespace {

constexpr int max_logged_failures = 10;

Shard read_shard(const std::string& text, bool interleave) {
  if (text.empty()) return {};
  const auto parts = split(text, '/');
  const double index = parse_number(parts.front()).value_or(-1),
               count = parse_number(parts.back()).value_or(0);
  if (parts.size() != 2 || !(index >= 0 && index < count && count <= 100'000) || index != std::floor(index) ||
      count != std::floor(count)) {
    throw InputError("--shard takes I/N with whole numbers 0 <= I < N <= 100000, not " + in_quotes(text));
  }
  return {static_cast<int64_t>(index), static_cast<int64_t>(count), interleave && count > 1};
}

double read_patience(const std::string& text) {
  const double seconds = parse_time_limit(text).value_or(0);
  if (seconds < 1)
    throw InputError("--patience takes a time of 1 s or more, such as 30s or 5m, not " + in_quotes(text));
  return seconds;
}

double read_memory(const std::string& text) {
  if (text.empty()) return infinity;
  std::string word = lower_case(text);
  if (word.ends_with('b')) word.pop_back();
  const size_t power = word.empty() ? word.npos : std::string_view("kmgt").find(word.back());
  const double number = power == word.npos ? 0 : parse_number(word.substr(0, word.size() - 1)).value_or(0);
  if (!(number > 0)) throw InputError("--memory takes a size such as 500M or 4G, not " + in_quotes(text));
  return number * std::pow(1024, power + 1);
}

// Shards that are not told otherwise get a file each.
Path output_path(const RunOptions& options, Shard shard) {
  if (!options.output.empty()) return options.output;
  const std::string part = shard.count > 1 ? fmt::format(".{}-of-{}", shard.index, shard.count) : "";
  return Path(options.sweep).stem().string() + part + ".h5";
}

class Job {
 public:
  // All that can refuse the run happens here, before any work.
  Job(const RunOptions& options, const MemoryShare& memory)
      : shard_(read_shard(options.shard, options.interleave)),
        path_(output_path(options, shard_)),
        inputs_(options.sweep),
        sweep_(std::make_shared<const Sweep>(read_sweep(inputs_))),
        layout_(layout_of(*sweep_)) {
    for (const Grid& grid : sweep_->grids) log_warnings(grid.warnings);
    if (inputs_.includes(path_))
      throw InputError(fmt::format("cannot write {}: the sweep reads that file", path_.string()));
    double needed = 0;
    for (const Grid& grid : sweep_->grids) needed = std::max(needed, peak_bytes(grid));
    const double allowed = std::min(read_memory(options.memory), memory.limit(needed));
    for (const Grid& grid : sweep_->grids) check_memory(grid, allowed);
    segments_ = segments_of(*sweep_, shard_);
    for (const Segment& segment : segments_) own_.insert(segment.points);
    for (const std::string& name : options.reuse) earlier_.emplace_back(name, options.sweep);
    output_.emplace(path_, layout_, Assignment{sweep_->identity, shard_, sweep_->points, own_.size()}, own_,
                    options.overwrite);
  }

  const std::optional<Tally>& already_complete() const { return output_->already_complete(); }

  int report_complete() const {
    spdlog::info("{} is already complete; --overwrite computes it again", path_.string());
    return log_summary(*already_complete(), own_.size(), path_);
  }

  RunEnd compute(World& world, const Deadline& deadline, double patience) {
    Journal& journal = output_->journal();
    if (journal.damaged_bytes() > 0)
      spdlog::warn("{} bytes of the journal are torn or damaged; their points are computed again",
                   journal.damaged_bytes());
    if (journal.finished().size() > 0)
      spdlog::info("resuming: {} of {} points are finished", journal.finished().size(), own_.size());
    reuse(journal);
    Schedule schedule(segments_, journal.finished(), world.size());
    spdlog::info("{}: {} to compute on {}, about {} of core time", inputs_.sweep_name(),
                 counted(schedule.points(), "point"), counted(world.size(), "rank"),
                 readable_seconds(schedule.seconds()));

    ProgressDisplay display(0.2, 5);
    int failures = 0;
    const RunObserver observer{
        [&](double share) {
          display.update({journal.finished().size(), own_.size(), "points", share});
        },
        [&](int64_t point, std::string_view reason) {
          if (++failures > max_logged_failures && !spdlog::should_log(spdlog::level::debug)) return;
          log_warning(fmt::format("point failed ({}): {}", describe(point), reason));
        },
        [&](int rank, const Batch& batch) {
          if (!spdlog::should_log(spdlog::level::debug)) return;
          ProgressDisplay::clear();
          spdlog::debug("rank {} takes about {} from {}", rank, readable_seconds(batch.seconds),
                        describe(batch.ranges[0].first));
        },
        [&](int rank, const Batch& batch) {
          log_warning(fmt::format("{} has not answered for {}; {}", world.describe(rank),
                                  readable_seconds(patience), describe_overdue(batch)));
        },
        [&](int rank) { log_warning(world.describe(rank) + " answers again"); }};
    return run_master(world, {sweep_, [&] { return inputs_.packed(); }, deadline, patience}, schedule,
                      journal, observer);
  }

  int conclude(const RunEnd& end) {
    try {
      if (end.journal_error) throw SystemError(*end.journal_error);
      if (end.stopped_by && !output_->finished()) spdlog::info("stopping for {}", *end.stopped_by);
      output_->publish();
    } catch (const std::exception& error) {
      spdlog::error("{}; the {} finished points are kept in the journal, and the same command resumes",
                    error.what(), output_->journal().finished().size());
      return system_failure;
    }
    return log_summary(output_->journal().tally(), own_.size(), path_);
  }

 private:
  std::string describe(int64_t point) const {
    const Grid& grid = sweep_->grids[sweep_->grid_of(point)];
    return grid.describe(point - grid.first);
  }

  std::string describe_overdue(const Batch& batch) const {
    if (batch.ranges.empty()) return "it has no batch, and gets none";
    int64_t points = 0;
    for (const Range range : batch.ranges) points += range.count;
    return fmt::format("its overdue batch of {} (from {}) goes to another rank", counted(points, "point"),
                       describe(batch.ranges[0].first));
  }

  void reuse(Journal& journal) {
    if (earlier_.empty()) return;
    int64_t copied = 0;
    for (const EarlierResult& earlier : earlier_) {
      const EarlierResult::Report report = earlier.copy_to(journal, *sweep_, own_);
      log_warnings(report.warnings);
      copied += report.copied;
    }
    earlier_.clear();
    spdlog::info("reusing {} of {}", copied, counted(own_.size(), "point"));
  }

  Shard shard_;
  Path path_;
  Inputs inputs_;
  std::shared_ptr<const Sweep> sweep_;
  Layout layout_;
  std::vector<Segment> segments_;
  PointSet own_;
  std::list<EarlierResult> earlier_;  // a reader must not move
  std::optional<ResultFile> output_;
};

}  // namespace

int run_command(World& world, const RunOptions& options) {
  const Deadline deadline(read_time_limit(options.time_limit));
  const double patience = read_patience(options.patience);
  await_ranks(world, deadline, patience, log_warning);
  world.check_launch();
  std::optional<Job> job;
  try {
    // Setting up a large pupil takes seconds.
    const CancelScope on_interrupt(interrupted());
    job.emplace(options, world.memory_share());
  } catch (const Cancelled&) {
    spdlog::warn("stopped by SIGINT before any point was computed; no file has changed");
    return stopped_early;
  }
  if (job->already_complete()) return job->report_complete();
  RunEnd end;
  try {
    end = job->compute(world, deadline, patience);
  } catch (const std::exception& error) {
    // The workers may be in the middle of their batches, and cannot be told in good order.
    exit_code_for(error);
    job.reset();
    world.abort(system_failure);
  }
  const int code = job->conclude(end);
  job.reset();
  if (!end.silent_ranks.empty()) abandon_ranks(world, end.silent_ranks, code, log_warning);
  return code;
}

}  // namespace subray
