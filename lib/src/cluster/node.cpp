#include "cluster/node.hpp"

#include <algorithm>
#include <cstdlib>
#include <fstream>

#include "base/words.hpp"
#include "cluster/slurm.hpp"
#include "runtime/machine.hpp"

namespace subray {

std::optional<double> environment_number(const char* name) {
  const char* text = std::getenv(name);
  return text != nullptr ? parse_number(text) : std::nullopt;
}

std::string process_file(int process, const char* name) {
  std::string line;
  std::getline(std::ifstream("/proc/" + std::to_string(process) + "/" + name), line);
  return line;
}

int parent_of(int process) {
  const std::string status = process_file(process, "stat");
  // After the name in brackets come the state and the parent.
  const auto fields = split(std::string_view(status).substr(status.rfind(')') + 1), ' ');
  return fields.size() > 2 ? static_cast<int>(parse_number(fields[2]).value_or(0)) : 0;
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
  return {std::min(node_memory() / ranks_on_node, process_memory_limit()), 1.0 / ranks_on_node,
          environment_number("SLURM_CPUS_ON_NODE").value_or(ranks_on_node) / ranks_on_node};
}

}  // namespace subray
