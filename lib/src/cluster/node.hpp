// What the machine and the batch system allow this process.
#pragma once

#include <optional>
#include <string>

#include "base/numbers.hpp"

namespace subray {

std::optional<double> environment_number(const char* name);

// The first line of /proc/PROCESS/NAME, or nothing.
std::string process_file(int process, const char* name);
// 0 if it has none, or has ended.
int parent_of(int process);

// A rank's part of its node. Over several nodes, each member is the least of them.
struct MemoryShare {
  double bytes = infinity;  // that the node, its control group and ulimit leave
  double of_node = 1;       // fraction
  double cpus = 1;          // of those that SLURM granted

  // Bytes, with SLURM's grant. A job inherits the variables of the shell that submitted it, so before they
  // may deny a rank `needed`, the controller is asked.
  double limit(double needed) const;
};

MemoryShare memory_for_each(int ranks_on_node);

}  // namespace subray
