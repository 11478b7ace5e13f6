#include "cluster/node.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <fstream>

#include "base/words.hpp"
#include "cluster/stop.hpp"
#include "formats/file.hpp"
#include "math/numbers.hpp"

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

double memory_for_each(int ranks_on_node) {
  constexpr double mebibyte = 1 << 20;
  double node = std::min(control_group_memory(), static_cast<double>(::sysconf(_SC_PHYS_PAGES)) *
                                                     static_cast<double>(::sysconf(_SC_PAGESIZE)));
  const double per_cpu = environment_number("SLURM_MEM_PER_CPU").value_or(0);
  const double granted = per_cpu > 0
                             ? per_cpu * environment_number("SLURM_CPUS_ON_NODE").value_or(ranks_on_node)
                             : environment_number("SLURM_MEM_PER_NODE").value_or(0);
  if (granted > 0) node = std::min(node, granted * mebibyte);
  double share = node / ranks_on_node;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (::getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      share = std::min(share, static_cast<double>(limit.rlim_cur));
  }
  return share;
}

std::optional<double> slurm_time_left() {
  if (const auto end = environment_number("SLURM_JOB_END_TIME"); end && *end > 0) {
    return *end - std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
  }
  // Before version 23.02 SLURM sets no such variable. The id of an array's last task is also the whole
  // array's.
  const auto job = environment_number("SLURM_JOB_ID"), array = environment_number("SLURM_ARRAY_JOB_ID"),
             task = environment_number("SLURM_ARRAY_TASK_ID");
  if (!job) return std::nullopt;
  const std::string id =
      array && task ? fmt::format("{:.0f}_{:.0f}", *array, *task) : fmt::format("{:.0f}", *job);
  // NOLINTNEXTLINE(cert-env33-c): the command holds only our own digits
  FILE* answer = ::popen(fmt::format("squeue -h -j {} -o %L 2>/dev/null </dev/null", id).c_str(), "re");
  if (answer == nullptr) return std::nullopt;
  std::array<char, 64> line{};
  const bool answered = std::fgets(line.data(), line.size(), answer) != nullptr;
  ::pclose(answer);
  return answered ? parse_duration(line.data()) : std::nullopt;
}

}  // namespace subray
