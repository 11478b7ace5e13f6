// A job computes a sweep, or one shard of it, on all ranks and into a result file. Rank 0 waits for the other
// ranks, takes up whatever an earlier run left, hands out the remaining points, and publishes the result.
// The job prints nothing: it tells an observer what happens.
#pragma once

#include "cluster/ranks.hpp"

namespace subray {

struct JobRequest {
  std::string sweep_file;
  Path output;
  Shard shard = {};
  std::vector<std::string> reuse = {};  // result files whose points are copied instead of computed
  bool overwrite = false;
  double memory = infinity;      // bytes that the user allows each rank
  double time_limit = infinity;  // seconds from the start of the program
  double patience = infinity;    // as in RunPlan
};

// The job calls these functions on the thread that called run_job. Each `total` is the number of points in
// the job's shard.
class JobObserver {
 public:
  virtual ~JobObserver() = default;

  // Ranks do not answer while MPI starts or ends.
  virtual void warn(const std::string& warning) = 0;
  // Several grids or reused files may give the same warning.
  virtual void warn_of_inputs(const std::vector<std::string>& warnings) = 0;

  // These three report the points that need no computing.
  virtual void journal_damaged(int64_t bytes) = 0;
  virtual void resuming(int64_t finished, int64_t total) = 0;
  virtual void reused(int64_t copied, int64_t total) = 0;

  virtual void computing_begins(const Schedule& schedule) = 0;
  // `share` is the part of the predicted work that is done.
  virtual void progress(int64_t finished, int64_t total, double share) = 0;
  virtual void point_failed(const Sweep& sweep, int64_t point, std::string_view reason) = 0;
  // These three pass on the events of RunObserver.
  virtual void handed_out(const Sweep& sweep, int rank, const Batch& batch) = 0;
  virtual void overdue(const Sweep& sweep, int rank, const Batch& batch) = 0;
  virtual void answers_again(int rank) = 0;
  // There is a reason only if a signal or the deadline has left points pending.
  virtual void computing_ends(const std::optional<std::string>& stop_reason) = 0;

  // A job that does not throw ends with exactly one of the following calls, which returns the exit code for
  // all ranks.
  virtual int interrupted_in_setup() = 0;
  virtual int already_complete(const Tally& tally, int64_t total) = 0;
  virtual int published(const Tally& tally, int64_t total) = 0;
  // The journal still holds the `finished` points.
  virtual int not_published(const std::exception& error, int64_t finished) = 0;
  virtual int aborting(const std::exception_ptr& failure) = 0;
};

// Runs the job on rank 0, within run_on_ranks, and returns the observer's exit code. Throws InputError,
// before any point is computed, if the job is refused. If the workers cannot be stopped in good order, it
// ends all ranks with the exit code and does not return.
int run_job(World& world, const JobRequest& request, JobObserver& observer);

}  // namespace subray
