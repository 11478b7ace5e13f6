#include "report/summary.hpp"

#include <spdlog/spdlog.h>

#include "base/words.hpp"
#include "cluster/stop.hpp"
#include "commands.hpp"
#include "startup.hpp"

namespace subray {

int log_summary(const Tally& tally, int64_t points, const Path& path) {
  const int64_t left = std::max<int64_t>(0, points - tally.finished());
  spdlog::info("{} done, {} failed, {} pending, after {}; the result is {}", tally.done, tally.failed, left,
               readable_seconds(elapsed_seconds()), path.string());
  int shown = 0;
  for (const auto& [reason, count] : tally.reasons) {
    if (++shown > 5) {
      spdlog::warn("subray status lists {} more", counted(std::ssize(tally.reasons) - 5, "reason"));
      break;
    }
    spdlog::warn("{} failed: {}", counted(count, "point"), reason);
  }
  if (tally.ran_out_of_memory())
    spdlog::warn("memory ran out{}; subray run tries those points again", under_memory_limit());
  if (left > 0)
    spdlog::warn("{} of {} points are pending; subray run resumes from {}", left, points, path.string());
  return left > 0 ? stopped_early : tally.failed > 0 ? failed_points : complete;
}

}  // namespace subray
