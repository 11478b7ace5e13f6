#include "store/merge.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "store/result_reader.hpp"

namespace subray {
namespace {

// Shards of the two cuts overlap, so only their points can tell whether they make a whole.
int64_t points_left_out(const std::vector<std::string>& parts, int64_t points) {
  PointSet finished;
  const auto note_finished = [&](const Slab& slab) {
    for (auto first = slab.status.begin(); first != slab.status.end();) {
      const auto end = std::find(first, slab.status.end(), pending);
      if (end != first) finished.insert({slab.points.first + (first - slab.status.begin()), end - first});
      first = std::find_if(end, slab.status.end(), [](int8_t status) { return status != pending; });
    }
    return false;
  };
  for (const std::string& name : parts) {
    const ResultReader part(name);
    for (const GridLayout& grid : part.layout().grids) part.scan(grid, note_finished, {});
  }
  return points - finished.size();
}

}  // namespace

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

std::string newest_part(const std::vector<std::string>& parts) {
  return std::ranges::max(parts, {}, [](const std::string& name) {
    const ResultReader part(name);
    int64_t width = 0;
    for (const GridLayout& grid : part.layout().grids) width += grid.row.width;
    return width;
  });
}

std::string shortfall(const std::vector<std::string>& parts, const Path& output) {
  if (parts.empty()) throw InputError("none of the parts exists");
  const Assignment first = ResultReader(parts[0]).assignment();
  // The names by index, of the shards that were cut without --interleave and with it.
  std::array<std::map<int64_t, std::string>, 2> cuts;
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
    if (const auto [other, added] = cuts.at(own.shard.interleaved ? 1 : 0).emplace(own.shard.index, name);
        !added) {
      throw InputError(fmt::format("{} and {} are both shard {}/{}", other->second, name, own.shard.index,
                                   own.shard.count));
    }
    if (const int64_t left = own.points - part.counts().finished(); left > 0) {
      faults.push_back(fmt::format("shard {}/{} ({}) still has {} point{} pending", own.shard.index,
                                   own.shard.count, name, left, left == 1 ? "" : "s"));
    }
  }
  if (!cuts[0].empty() && !cuts[1].empty()) {
    const int64_t left = points_left_out(parts, first.sweep_points);
    if (left == 0) return {};
    return fmt::format(
        "{} was cut with --interleave and {} without it, so the parts leave out {} of the {} points: all the "
        "shards need the same cut",
        cuts[1].begin()->second, cuts[0].begin()->second, left, first.sweep_points);
  }
  for (int64_t index = 0; index < first.shard.count; ++index) {
    if (!cuts[0].contains(index) && !cuts[1].contains(index))
      missing.push_back(fmt::format("{}/{}", index, first.shard.count));
  }
  if (!missing.empty())
    faults.insert(faults.begin(),
                  fmt::format("missing shard{} {}", missing.size() > 1 ? "s" : "", fmt::join(missing, ", ")));
  return fmt::format("{}", fmt::join(faults, "; "));
}

}  // namespace subray
