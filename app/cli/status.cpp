// subray status
#include <fmt/format.h>

#include "base/words.hpp"
#include "commands.hpp"
#include "report/json.hpp"
#include "report/summary.hpp"
#include "store/result_file.hpp"

namespace subray {

int status_command(const std::string& result_file, bool json) {
  const auto [assignment, tally] = read_progress(result_file);
  const Shard shard = assignment.shard;
  const int64_t left = assignment.sweep_points - tally.finished(),
                own_left = std::max<int64_t>(0, assignment.points - tally.finished());
  if (json) {
    json::Members reasons;
    for (const auto& [reason, count] : tally.reasons) reasons.emplace_back(reason, std::to_string(count));
    json::Members part{{"index", std::to_string(shard.index)},
                       {"count", std::to_string(shard.count)},
                       {"points", std::to_string(assignment.points)},
                       {"pending", std::to_string(own_left)}};
    if (shard.interleaved) part.emplace_back("interleaved", "true");
    print(json::object({{"points", std::to_string(assignment.sweep_points)},
                        {"done", std::to_string(tally.done)},
                        {"pending", std::to_string(left)},
                        {"failed", std::to_string(tally.failed)},
                        {"reasons", json::object(reasons)},
                        {"shard", json::object(part)}},
                       true));
    return complete;
  }
  std::string text = fmt::format("done: {}\npending: {}\nfailed: {}\n", tally.done, left, tally.failed);
  for (const auto& [reason, count] : tally.reasons)
    text += fmt::format("  {}: {}\n", counted(count, "point"), reason);
  if (shard.count > 1) {
    text += fmt::format("This is shard {}/{}{}: {} of its own {} are pending.\n", shard.index, shard.count,
                        shard.interleaved ? " with --interleave" : "", own_left,
                        counted(assignment.points, "point"));
  }
  print(text);
  return complete;
}

}  // namespace subray
