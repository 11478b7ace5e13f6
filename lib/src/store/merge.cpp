#include "store/merge.hpp"

#include <fmt/ranges.h>

#include "store/result_reader.hpp"

namespace subray {

std::vector<std::string> take_absent_parts(std::vector<std::string>& parts) {
  std::vector<std::string> absent;
  std::erase_if(parts, [&](const std::string& name) {
    std::error_code error;
    if (exists(Path(name), error) || error) return false;
    absent.push_back(name);
    return true;
  });
  return absent;
}

std::string shortfall(const std::vector<std::string>& parts, const Path& output) {
  if (parts.empty()) throw InputError("none of the parts exists");
  const Assignment first = ResultReader(parts[0]).assignment();
  std::map<int64_t, std::string> present;
  std::vector<std::string> faults, missing;
  for (const std::string& name : parts) {
    const ResultReader part(name);
    const Assignment& own = part.assignment();
    std::error_code ignored;
    if (equivalent(Path(name), output, ignored)) throw InputError(name + " is both a part and the output");
    if (own.identity != first.identity)
      throw InputError(fmt::format("{} is from a different sweep than {}", name, parts[0]));
    if (own.shard.count != first.shard.count) {
      throw InputError(fmt::format("{} is one of {} shards, but {} is one of {}", name, own.shard.count,
                                   parts[0], first.shard.count));
    }
    if (const auto [other, added] = present.emplace(own.shard.index, name); !added) {
      throw InputError(fmt::format("{} and {} are both shard {}/{}", other->second, name, own.shard.index,
                                   own.shard.count));
    }
    if (const int64_t left = own.points - part.counts().finished(); left > 0) {
      faults.push_back(fmt::format("shard {}/{} ({}) still has {} point{} pending", own.shard.index,
                                   own.shard.count, name, left, left == 1 ? "" : "s"));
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

}  // namespace subray
