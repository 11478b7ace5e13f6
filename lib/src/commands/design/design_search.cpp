#include "commands/design/design_search.hpp"

#include <algorithm>

#include "base/cancel.hpp"
#include "runtime/machine.hpp"
#include "runtime/workers.hpp"

namespace subray {
namespace {

// A start that was not begun has no modes.
std::vector<Candidate> run_starts(const std::shared_ptr<const DesignTask>& task, Index count,
                                  const DesignRequest& request, const StopRequest& stop) {
  const auto found = std::make_shared<std::vector<Candidate>>(request.starts);
  const auto next = std::make_shared<std::atomic<int>>(0);
  const auto work = [=](int /*worker*/) {
    for (int start = (*next)++; start < request.starts && !stop(); start = (*next)++)
      (*found)[start] = descend_from_start(*task, count, request.seed, start, stop);
  };
  run_workers(std::min(request.starts, request.threads > 0 ? request.threads : usable_cores()), work,
              [cancelled = cancel_flag] {
                if (cancelled != nullptr && *cancelled) throw Cancelled();
              });
  return std::move(*found);
}

}  // namespace

SearchResult search_sorters(const std::shared_ptr<const DesignTask>& task, const DesignRequest& request,
                            const StopRequest& stop) {
  SearchResult result{run_starts(task, request.modes, request, stop), {}};
  for (const Candidate& each : result.candidates)
    result.start_scores.push_back(each.modes.size() > 0 ? each.score
                                                        : std::numeric_limits<double>::quiet_NaN());

  // Each smaller design is made just as if it had been asked for, and seeds the next: so more modes never do
  // worse.
  Candidate fewer;
  for (Index count = 1; task->ideal && count < request.modes && !stop(); ++count) {
    std::vector<Candidate> found = run_starts(task, count, request, stop);
    if (count > 1) found.push_back(descend_from_fewer(*task, count, request.seed, fewer.modes, stop));
    fewer = *std::ranges::min_element(found, {}, &Candidate::score);
  }
  if (fewer.modes.size() > 0)
    result.candidates.push_back(descend_from_fewer(*task, request.modes, request.seed, fewer.modes, stop));
  std::erase_if(result.candidates, [](const Candidate& each) { return !std::isfinite(each.score); });
  std::ranges::stable_sort(result.candidates, {}, &Candidate::score);
  return result;
}

}  // namespace subray
