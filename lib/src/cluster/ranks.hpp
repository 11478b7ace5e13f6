// The master hands out batches on demand and journals what comes back. Every rank computes, the master too.
#pragma once

#include <functional>

#include "cluster/stop.hpp"
#include "cluster/world.hpp"
#include "schedule/schedule.hpp"
#include "store/journal.hpp"

namespace subray {

struct RunObserver {
  // Called often, with the share of the predicted work that is done.
  std::function<void(double)> progress;
  std::function<void(int64_t point, std::string_view reason)> failure;
  std::function<void(int rank, const Batch&)> handed_out;
};

struct RunEnd {
  std::optional<std::string> stopped_by;  // nothing if the schedule ran out
  std::optional<std::string> journal_error;
  bool all_answered = true;
};

// Returns when the workers have sent all they have.
RunEnd run_master(World& world, const std::shared_ptr<const Sweep>& sweep, Schedule& schedule,
                  Journal& journal, const Deadline& deadline, const RunObserver& observer);

void run_worker(World& world, const std::shared_ptr<const Sweep>& sweep);

}  // namespace subray
