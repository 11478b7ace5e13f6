// The mpirun or srun that started this process, for what MPI itself cannot tell or do.
#pragma once

namespace subray {

// Whether mpirun or srun started this process as a rank.
bool has_launcher();

// What the launcher's variables say, which are there before MPI has started: whether this is rank 0, and how
// many ranks share its node.
bool launched_as_first_rank();
int launched_ranks_on_node();

// Whether this is one of the processes that are known as mpirun or mpiexec.
bool is_mpirun(int process);

// These two return at once. A small process of their own acts if the launcher still runs after `seconds`,
// even if this rank has ended by then.

// Has the launcher pass SIGCONT to all ranks. MPI_Init and MPI_Finalize wait for every rank, and cannot be
// aborted with an exit code of our choice, so a rank that is stopped in them can only be continued.
void continue_ranks_after(int seconds);

// Ends an mpirun on this host. After MPI_Abort it waits for a host that it cannot reach until TCP gives up,
// which takes a quarter of an hour.
void end_mpirun_after(int seconds);

}  // namespace subray
