// subray run
#include <spdlog/spdlog.h>

#include <list>

#include "base/words.hpp"
#include "cluster/ranks.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "progress.hpp"
#include "schedule/memory.hpp"
#include "store/result_file.hpp"
#include "store/reuse.hpp"
#include "summary.hpp"

namespace subray {
namespace {

constexpr int max_logged_failures = 10;

Shard read_shard(const std::string& text) {
  if (text.empty()) return {};
  const auto parts = split(text, '/');
  const double index = parse_number(parts.front()).value_or(-1),
               count = parse_number(parts.back()).value_or(0);
  if (parts.size() != 2 || !(index >= 0 && index < count && count <= 100'000) || index != std::floor(index) ||
      count != std::floor(count)) {
    throw InputError("--shard takes I/N with whole numbers 0 <= I < N <= 100000, not " + in_quotes(text));
  }
  return {static_cast<int64_t>(index), static_cast<int64_t>(count)};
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

// Rank 0's part.
class Job {
 public:
  // All that can refuse the run happens here, before any work.
  Job(const RunOptions& options, const MemoryShare& memory)
      : deadline_(read_time_limit(options.time_limit)),
        shard_(read_shard(options.shard)),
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
    for (const Segment& segment : segments_) points_ += segment.points.count;
    for (const std::string& name : options.reuse) earlier_.emplace_back(name, options.sweep);
    output_.emplace(path_, layout_, Assignment{sweep_->identity, shard_, sweep_->points, points_},
                    options.overwrite);
  }

  const Inputs& inputs() const { return inputs_; }
  const std::optional<Tally>& already_complete() const { return output_->already_complete(); }

  int report_complete() const {
    spdlog::info("{} is already complete; --overwrite computes it again", path_.string());
    return log_summary(*already_complete(), points_, path_);
  }

  RunEnd compute(World& world) {
    Journal& journal = output_->journal();
    if (journal.damaged_bytes() > 0)
      spdlog::warn("{} bytes of the journal are torn or damaged; their points are computed again",
                   journal.damaged_bytes());
    if (journal.finished().size() > 0)
      spdlog::info("resuming: {} of {} points are finished", journal.finished().size(), points_);
    reuse(journal);
    Schedule schedule(segments_, journal.finished(), world.size());
    spdlog::info("{}: {} to compute on {}, about {} of core time", inputs_.sweep_name(),
                 counted(schedule.points(), "point"), counted(world.size(), "rank"),
                 readable_seconds(schedule.seconds()));

    ProgressDisplay display(0.2, 5);
    int failures = 0;
    const RunObserver observer{
        [&](double share) {
          display.update({journal.finished().size(), points_, "points", share});
        },
        [&](int64_t point, std::string_view reason) {
          if (++failures > max_logged_failures && !spdlog::should_log(spdlog::level::debug)) return;
          const Grid& grid = sweep_->grids[sweep_->grid_of(point)];
          ProgressDisplay::clear();
          spdlog::warn("point failed ({}): {}", grid.describe(point - grid.first), reason);
        },
        [&](int rank, const Batch& batch) {
          if (!spdlog::should_log(spdlog::level::debug)) return;
          const Grid& grid = sweep_->grids[sweep_->grid_of(batch.ranges[0].first)];
          ProgressDisplay::clear();
          spdlog::debug("rank {} takes about {} from {}", rank, readable_seconds(batch.seconds),
                        grid.describe(batch.ranges[0].first - grid.first));
        }};
    return run_master(world, sweep_, schedule, journal, deadline_, observer);
  }

  int conclude(const RunEnd& end) {
    try {
      if (end.journal_error) throw SystemError(*end.journal_error);
      if (!output_->finished())
        spdlog::info("stopping for {}", end.stopped_by.value_or("a rank that did not answer"));
      output_->publish();
    } catch (const std::exception& error) {
      spdlog::error("{}; the {} finished points are kept in the journal, and the same command resumes",
                    error.what(), output_->journal().finished().size());
      return system_failure;
    }
    return log_summary(output_->journal().tally(), points_, path_);
  }

 private:
  void reuse(Journal& journal) {
    if (earlier_.empty()) return;
    PointSet wanted;
    for (const Segment& segment : segments_) wanted.insert(segment.points);
    int64_t copied = 0;
    for (const EarlierResult& earlier : earlier_) {
      const EarlierResult::Report report = earlier.copy_to(journal, *sweep_, wanted);
      log_warnings(report.warnings);
      copied += report.copied;
    }
    earlier_.clear();
    spdlog::info("reusing {} of {}", copied, counted(points_, "point"));
  }

  Deadline deadline_;
  Shard shard_;
  Path path_;
  Inputs inputs_;
  std::shared_ptr<const Sweep> sweep_;
  Layout layout_;
  std::vector<Segment> segments_;
  int64_t points_ = 0;
  std::list<EarlierResult> earlier_;  // a reader must not move
  std::optional<ResultFile> output_;
};

// Rank 0 tells the others either "go" with the inputs, or "end" with the exit code.
constexpr char go_on = 'g', end_with = 'e';

int announce_end(const World& world, int code) {
  world.broadcast({end_with, static_cast<char>(code)});
  return code;
}

int lead(World& world, const RunOptions& options, const MemoryShare& memory) {
  std::optional<Job> job;
  std::optional<int> code;
  try {
    world.check_launch();
    job.emplace(options, memory);
    if (job->already_complete()) code = job->report_complete();
  } catch (const std::exception& error) {
    code = exit_code_for(error);
  }
  if (!code) {
    if (world.size() > 1) world.broadcast(go_on + job->inputs().packed());
    const RunEnd end = job->compute(world);
    code = job->conclude(end);
    job.reset();
    if (!end.all_answered) world.abort(*code);
  }
  job.reset();
  return announce_end(world, *code);
}

int follow(World& world) {
  std::string order = world.broadcast({});
  if (order[0] == go_on) {
    Inputs inputs = Inputs::unpacked(std::string_view(order).substr(1));
    order = {};
    run_worker(world, std::make_shared<const Sweep>(read_sweep(inputs)));
    order = world.broadcast({});
  }
  return order[1];
}

}  // namespace

int run_command(World& world, const RunOptions& options) {
  try {
    const MemoryShare memory = world.memory_share();
    return world.rank() == 0 ? lead(world, options, memory) : follow(world);
  } catch (const std::exception& error) {
    // The other ranks are waiting for this one, and cannot be told in good order.
    exit_code_for(error);
    world.abort(system_failure);
  }
}

}  // namespace subray
