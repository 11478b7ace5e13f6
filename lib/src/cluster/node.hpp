// What the machine and the batch system allow this process.
#pragma once

#include <optional>

namespace subray {

std::optional<double> environment_number(const char* name);

// Bytes: the least that the node, its control group, SLURM and ulimit leave to each of this many ranks.
double memory_for_each(int ranks_on_node);

// Seconds, inside a SLURM job with a time limit. It may ask the controller, so it can take a while.
std::optional<double> slurm_time_left();

}  // namespace subray
