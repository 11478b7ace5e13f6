#include "cluster/job.hpp"

#include <list>

#include "base/cancel.hpp"
#include "config/read.hpp"
#include "runtime/schedule/memory.hpp"
#include "store/result_file.hpp"
#include "store/reuse.hpp"

namespace subray {
namespace {

class Job {
 public:
  // Every check that can refuse the job happens here, before any point is computed.
  Job(const JobRequest& request, const MemoryShare& memory, JobObserver& observer)
      : observer_(observer),
        inputs_(request.sweep_file),
        sweep_(std::make_shared<const Sweep>(read_sweep(inputs_))),
        layout_(layout_of(*sweep_)) {
    for (const Grid& grid : sweep_->grids) observer_.warn_of_inputs(grid.warnings);
    if (inputs_.includes(request.output))
      throw InputError(fmt::format("cannot write {}: the sweep reads that file", request.output.string()));
    const std::vector<double> needed = peak_bytes(*sweep_);
    const double allowed = std::min(request.memory, memory.limit(std::ranges::max(needed)));
    for (size_t i = 0; i < needed.size(); ++i) check_memory(sweep_->grids[i], needed[i], allowed);
    segments_ = segments_of(*sweep_, request.shard);
    for (const Segment& segment : segments_) own_.insert(segment.points);
    for (const std::string& name : request.reuse) earlier_.emplace_back(name, request.sweep_file);
    for (size_t i = 0; i < layout_.grids.size(); ++i) add_pictures(layout_.grids[i], sweep_->grids[i]);
    output_.emplace(request.output, layout_,
                    Assignment{sweep_->identity, request.shard, sweep_->points, own_.size()}, own_,
                    request.overwrite);
  }

  const std::optional<Tally>& already_complete() const { return output_->already_complete(); }
  int64_t points() const { return own_.size(); }

  RunEnd compute(World& world, const Deadline& deadline, double patience) {
    Journal& journal = output_->journal();
    if (journal.damaged_bytes() > 0) observer_.journal_damaged(journal.damaged_bytes());
    if (journal.finished().size() > 0) observer_.resuming(journal.finished().size(), points());
    reuse(journal);
    Schedule schedule(segments_, journal.finished(), world.size());
    observer_.computing_begins(schedule);
    const RunObserver events{
        [&](double share) { observer_.progress(journal.finished().size(), points(), share); },
        [&](int64_t point, std::string_view reason) { observer_.point_failed(*sweep_, point, reason); },
        [&](int rank, const Batch& batch) { observer_.handed_out(*sweep_, rank, batch); },
        [&](int rank, const Batch& batch) { observer_.overdue(*sweep_, rank, batch); },
        [&](int rank) { observer_.answers_again(rank); }};
    return run_master(world, {sweep_, [&] { return inputs_.packed(); }, deadline, patience}, schedule,
                      journal, events);
  }

  // Publishes the result file, and returns the exit code.
  int conclude(const RunEnd& end) {
    observer_.computing_ends(end.journal_error || output_->finished() ? std::nullopt : end.stopped_by);
    try {
      if (end.journal_error) throw SystemError(*end.journal_error);
      output_->publish();
    } catch (const std::exception& error) {
      return observer_.not_published(error, output_->journal().finished().size());
    }
    return observer_.published(output_->journal().tally(), points());
  }

 private:
  void reuse(Journal& journal) {
    if (earlier_.empty()) return;
    int64_t copied = 0;
    for (const EarlierResult& earlier : earlier_) {
      const EarlierResult::Report report = earlier.copy_to(journal, *sweep_, own_);
      observer_.warn_of_inputs(report.warnings);
      copied += report.copied;
    }
    earlier_.clear();
    observer_.reused(copied, points());
  }

  JobObserver& observer_;
  Inputs inputs_;
  std::shared_ptr<const Sweep> sweep_;
  Layout layout_;
  std::vector<Segment> segments_;
  PointSet own_;                      // the points of this shard
  std::list<EarlierResult> earlier_;  // a list, since a reader's layout refers to the reader's address
  std::optional<ResultFile> output_;
};

}  // namespace

int run_job(World& world, const JobRequest& request, JobObserver& observer) {
  const Warn warn = [&](const std::string& warning) { observer.warn(warning); };
  const Deadline deadline(request.time_limit);
  await_ranks(world, deadline, request.patience, warn);
  world.check_launch();
  std::optional<Job> job;
  try {
    // Setting up a large pupil takes seconds, and Ctrl-C should not have to wait for that.
    const CancelScope on_interrupt(interrupted());
    job.emplace(request, world.memory_share(), observer);
  } catch (const Cancelled&) {
    return observer.interrupted_in_setup();
  }
  if (const std::optional<Tally>& tally = job->already_complete())
    return observer.already_complete(*tally, job->points());
  // Aborting runs no destructor, so the job is destroyed first, which removes its lock file.
  RunEnd end;
  try {
    end = job->compute(world, deadline, request.patience);
  } catch (const std::exception&) {
    // The workers may be in the middle of their batches, and cannot be told to stop in good order.
    const int code = observer.aborting(std::current_exception());
    job.reset();
    world.abort(code);
  }
  const int code = job->conclude(end);
  job.reset();
  if (!end.silent_ranks.empty()) abandon_ranks(world, end.silent_ranks, code, warn);
  return code;
}

}  // namespace subray
