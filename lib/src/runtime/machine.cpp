#include "runtime/machine.hpp"

#include <fmt/format.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/file.hpp"

namespace subray {
namespace {

// No process runs under a smaller limit, and reading the limits takes longer than a small point.
constexpr double always_usable_bytes = 100e6;

// Infinite if it is missing, or says "max" or -1.
double limit_in(const Path& file, int word_index = 0) {
  std::ifstream stream(file);
  std::string word;
  for (int i = 0; i <= word_index; ++i) stream >> word;
  const double limit = parse_number(word).value_or(-1);
  return limit < 0 ? infinity : limit;
}

// The tightest limit from the process's own group up to the root, in either version of control groups.
double control_group_limit(std::string_view controller, double (*limit)(const Path& group, bool unified)) {
  double least = infinity;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const auto parts = split(line, ':');
    if (parts.size() != 3 || !(parts[1].empty() || std::ranges::count(split(parts[1], ','), controller) > 0))
      continue;
    const Path root = Path("/sys/fs/cgroup") / parts[1];
    for (Path group = Path(parts[2]).relative_path();; group = group.parent_path()) {
      least = std::fmin(least, limit(root / group, parts[1].empty()));
      if (group.empty()) break;
    }
  }
  return least;
}

}  // namespace

int usable_cores() {
  cpu_set_t allowed;
  const double cores = ::sched_getaffinity(0, sizeof allowed, &allowed) == 0
                           ? static_cast<double>(CPU_COUNT(&allowed))
                           : std::thread::hardware_concurrency();
  const double quota = control_group_limit("cpu", [](const Path& group, bool unified) {
    return unified ? limit_in(group / "cpu.max") / limit_in(group / "cpu.max", 1)
                   : limit_in(group / "cpu.cfs_quota_us") / limit_in(group / "cpu.cfs_period_us");
  });
  return std::max(1, static_cast<int>(std::min(cores, std::ceil(quota))));
}

double node_memory() {
  const double granted = control_group_limit("memory", [](const Path& group, bool unified) {
    return limit_in(group / (unified ? "memory.max" : "memory.limit_in_bytes"));
  });
  return std::min(
      granted, static_cast<double>(::sysconf(_SC_PHYS_PAGES)) * static_cast<double>(::sysconf(_SC_PAGESIZE)));
}

double process_memory_limit() {
  double bytes = infinity;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (::getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  return bytes;
}

double usable_memory(double needed) {
  return needed <= always_usable_bytes ? always_usable_bytes
                                       : std::min(node_memory(), process_memory_limit());
}

double peak_resident_bytes() {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kilobytes;
  }
  return 1024 * kilobytes;
}

void check_fits_memory(double bytes, double limit, const std::string& subject) {
  if (bytes <= limit) return;
  throw InputError(fmt::format("{} about {} of memory, past this machine's limit of {}", subject,
                               readable_bytes(bytes), readable_bytes(limit)));
}

}  // namespace subray
