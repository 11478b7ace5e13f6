// What SLURM says of this job and this process. Its variables alone can mislead: they pass from an
// interactive shell to every command typed in it, and to every job submitted from it.
#pragma once

#include <optional>

namespace subray {

// The number of copies of this program that srun started; 1 if srun started only the shell that it runs in.
int srun_copies();

// Whether srun started a shell for the user to type in, so that its MPI variables are not meant for us.
bool in_srun_shell();

// Bytes; 0 where nothing is set.
struct MemoryGrant {
  double per_cpu = 0, per_node = 0;
};

MemoryGrant memory_grant_in_environment();

// These two may ask the controller, so they can take a while. Nothing outside a job, or without an answer.
std::optional<MemoryGrant> memory_grant_of_job();
std::optional<double> slurm_time_left();  // seconds

}  // namespace subray
