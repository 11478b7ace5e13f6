// subray merge
#include <fmt/ranges.h>
#include <spdlog/spdlog.h>

#include "cluster/stop.hpp"
#include "commands.hpp"
#include "store/result_file.hpp"
#include "summary.hpp"

namespace subray {
namespace {

// What keeps the parts from making a whole, if anything. Throws InputError if they do not belong together.
std::string shortfall(const MergeOptions& options, const Assignment& first) {
  std::map<int64_t, std::string> present;
  std::vector<std::string> faults, missing;
  for (const std::string& name : options.parts) {
    const ResultReader part(name);
    const Assignment& own = part.assignment();
    std::error_code ignored;
    if (equivalent(Path(name), options.output, ignored))
      throw InputError(name + " is both a part and the output");
    if (own.identity != first.identity)
      throw InputError(fmt::format("{} is from a different sweep than {}", name, options.parts[0]));
    if (own.shard.count != first.shard.count) {
      throw InputError(fmt::format("{} is one of {} shards, but {} is one of {}", name, own.shard.count,
                                   options.parts[0], first.shard.count));
    }
    if (const auto [other, added] = present.emplace(own.shard.index, name); !added) {
      throw InputError(fmt::format("{} and {} are both shard {}/{}", other->second, name, own.shard.index,
                                   own.shard.count));
    }
    if (const int64_t left = own.points - part.counts().finished(); left > 0) {
      faults.push_back(fmt::format("shard {}/{} ({}) still has {} pending", own.shard.index, own.shard.count,
                                   name, counted(left, "point")));
    }
  }
  for (int64_t index = 0; index < first.shard.count; ++index) {
    if (!present.contains(index)) missing.push_back(fmt::format("{}/{}", index, first.shard.count));
  }
  if (!missing.empty())
    faults.insert(faults.begin(),
                  fmt::format("missing shard{} {}", missing.size() > 1 ? "s" : "", fmt::join(missing, ", ")));
  return fmt::format("{}", fmt::join(faults, "; "));
}

}  // namespace

int merge_command(const MergeOptions& options) {
  // A job that died leaves no file, and the others can tell which shard that was.
  MergeOptions found = options;
  std::erase_if(found.parts, [](const std::string& name) {
    std::error_code error;
    const bool absent = !exists(Path(name), error) && !error;
    if (absent) spdlog::warn("{} does not exist", name);
    return absent;
  });
  if (found.parts.empty()) throw InputError("none of the parts exists");
  const ResultReader first(found.parts[0]);
  if (const std::string faults = shortfall(found, first.assignment()); !faults.empty()) {
    if (!options.partial) throw InputError(faults + "; run what is left, or pass --partial");
    spdlog::warn("{}", faults);
  }
  const Layout layout = with_short_decimals(first.layout());
  ResultFile output(options.output, layout, {layout.identity, {}, layout.points(), layout.points()},
                    options.overwrite);
  if (output.already_complete()) {
    spdlog::info("{} is already complete; --overwrite joins it again", options.output);
    return log_summary(*output.already_complete(), layout.points(), options.output);
  }
  for (const std::string& name : found.parts) output.import(ResultReader(name), OutOfMemory::stays_failed);
  output.publish();
  return log_summary(output.journal().tally(), layout.points(), options.output);
}

}  // namespace subray
