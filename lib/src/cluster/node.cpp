#include "cluster/node.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include "base/words.hpp"
#include "cluster/slurm.hpp"
#include "formats/file.hpp"

namespace subray {
namespace {

// The tightest limit from the process's own group up to the root, in either version of control groups.
double control_group_memory() {
  double least = infinity;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const auto parts = split(line, ':');
    if (parts.size() != 3 || !(parts[1].empty() || parts[1] == "memory")) continue;
    const Path root = Path("/sys/fs/cgroup") / parts[1];
    for (Path group = Path(parts[2]).relative_path();; group = group.parent_path()) {
      std::string word;
      std::ifstream(root / group / (parts[1].empty() ? "memory.max" : "memory.limit_in_bytes")) >> word;
      least = std::min(least, parse_number(word).value_or(infinity));
      if (group.empty()) break;
    }
  }
  return least;
}

}  // namespace

std::optional<double> environment_number(const char* name) {
  const char* text = std::getenv(name);
  return text != nullptr ? parse_number(text) : std::nullopt;
}

double MemoryShare::limit(double needed) const {
  // SLURM sets only one of the two. If there are both, one is inherited, and the larger does no harm.
  const auto with = [&](MemoryGrant grant) {
    const double granted = std::max(grant.per_cpu * cpus, grant.per_node * of_node);
    return granted > 0 ? std::min(bytes, granted) : bytes;
  };
  MemoryGrant claimed = memory_grant_in_environment();
  if (with(claimed) >= std::min(needed, bytes)) return with(claimed);
  if (const std::optional<MemoryGrant> grant = memory_grant_of_job()) return with(*grant);
  if (in_srun_shell()) claimed.per_cpu = 0;
  return with(claimed);
}

MemoryShare memory_for_each(int ranks_on_node) {
  const double node = std::min(control_group_memory(), static_cast<double>(::sysconf(_SC_PHYS_PAGES)) *
                                                           static_cast<double>(::sysconf(_SC_PAGESIZE)));
  MemoryShare share{node / ranks_on_node, 1.0 / ranks_on_node,
                    environment_number("SLURM_CPUS_ON_NODE").value_or(ranks_on_node) / ranks_on_node};
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (::getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      share.bytes = std::min(share.bytes, static_cast<double>(limit.rlim_cur));
  }
  return share;
}

}  // namespace subray
