// The master hands out batches on demand and journals what comes back. Every rank computes, the master too.
// The batch of a worker that falls silent goes to another rank.
#pragma once

#include <functional>

#include "cluster/stop.hpp"
#include "cluster/world.hpp"
#include "runtime/schedule/schedule.hpp"
#include "store/journal.hpp"

namespace subray {

using Warn = std::function<void(const std::string&)>;

struct RunPlan {
  std::shared_ptr<const Sweep> sweep;
  std::function<std::string()> packed_inputs;  // from which a worker reads the same sweep
  Deadline deadline;
  double patience = infinity;  // seconds of silence after which a worker's batch is overdue
};

struct RunObserver {
  // Called often, with the share of the predicted work that is done.
  std::function<void(double)> progress;
  std::function<void(int64_t point, std::string_view reason)> failure;
  std::function<void(int rank, const Batch&)> handed_out;
  // The batch has the rank's unfinished points, and is empty if it was idle.
  std::function<void(int rank, const Batch&)> overdue;
  std::function<void(int rank)> answers_again;
};

struct RunEnd {
  std::optional<std::string> stopped_by;  // nothing if the schedule ran out
  std::optional<std::string> journal_error;
  std::vector<int> silent_ranks;
};

// The whole life of a rank: starts MPI, runs `command` on rank 0 while the other ranks serve it, and returns
// the command's exit code on every rank. An exception on any rank goes to `fail`, and all ranks are then
// aborted with the exit code that `fail` returns.
int run_on_ranks(const std::function<int(World&)>& command, const Warn& warn,
                 const std::function<int(const std::exception&)>& fail);

// Rank 0 calls await_ranks, run_master and release_ranks in turn. The first waits for MPI to start, but not
// beyond the patience or the deadline. Ranks that start later join the run when they come.
void await_ranks(World& world, const Deadline& deadline, double patience, const Warn& warn);

// Returns when each worker has sent all its results, or has fallen silent.
RunEnd run_master(World& world, const RunPlan& plan, Schedule& schedule, Journal& journal,
                  const RunObserver& observer);

// Gives the workers the exit code, and shuts MPI down. If some do not answer, it has the launcher end all
// ranks with that code, and does not return. abandon_ranks() does so at once.
void release_ranks(World& world, int exit_code, const Warn& warn);
[[noreturn]] void abandon_ranks(World& world, const std::vector<int>& silent_ranks, int exit_code,
                                const Warn& warn);

// Every rank but rank 0 runs only this function, whatever the command. It returns rank 0's exit code.
int serve_master(World& world);

}  // namespace subray
