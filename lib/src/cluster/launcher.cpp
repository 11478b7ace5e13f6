#include "cluster/launcher.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "cluster/node.hpp"
#include "cluster/slurm.hpp"

namespace subray {
namespace {

bool is_set(const char* name) { return std::getenv(name) != nullptr; }

// The variables of Open MPI's mpirun, and of MPICH's.
bool under_mpirun() { return is_set("OMPI_COMM_WORLD_SIZE") || is_set("MPI_LOCALNRANKS"); }

// The nearest among this process's ancestors, or 0 if mpirun runs on another host.
int find_mpirun() {
  int process = under_mpirun() ? ::getppid() : 0;
  while (process > 0 && !is_mpirun(process)) process = parent_of(process);
  return process;
}

// Runs a shell command if `process` outlasts `seconds`. The shell gets a session of its own and none of our
// streams, or the launcher would end it with the rank, or wait for it.
void run_unless_ended(int process, int seconds, const std::string& command) {
  std::string shell = "sh", flag = "-c";
  std::string script =
      fmt::format("n={}; while kill -0 {} || exit; [ $n -gt 0 ]; do sleep 0.1; n=$((n - 1)); done; {}",
                  10 * seconds, process, command);
  const std::array<char*, 4> words{shell.data(), flag.data(), script.data(), nullptr};
  posix_spawnattr_t attributes;
  posix_spawn_file_actions_t streams;
  ::posix_spawnattr_init(&attributes);
  ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  ::posix_spawn_file_actions_init(&streams);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    ::posix_spawn_file_actions_addopen(&streams, stream, "/dev/null", O_RDWR, 0);
  // If this fails, only the precaution is lost.
  ::posix_spawn(nullptr, "/bin/sh", &streams, &attributes, words.data(), environ);
  ::posix_spawn_file_actions_destroy(&streams);
  ::posix_spawnattr_destroy(&attributes);
}

}  // namespace

bool has_launcher() {
  // In srun's shell, MPI would wait for ever for the tasks that were started with that shell.
  return under_mpirun() || ((is_set("PMIX_RANK") || is_set("PMI_RANK")) && !in_srun_shell());
}

bool launched_as_first_rank() {
  // One of them may be inherited from an outer launcher, so all that are set must agree.
  constexpr std::array names{"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"};
  return std::ranges::any_of(names, is_set) && std::ranges::all_of(names, [](const char* name) {
           return environment_number(name).value_or(0) == 0;
         });
}

int launched_ranks_on_node() {
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE"}) {
    // SLURM lists all the nodes, as in "32(x4),16", and rank 0 is on the first.
    if (const char* text = std::getenv(name))
      return static_cast<int>(std::clamp(std::strtol(text, nullptr, 10), 1L, 1L << 20U));
  }
  return 1;
}

bool is_mpirun(int process) {
  const std::string name = process_file(process, "comm");
  return std::ranges::any_of(std::array{"mpirun", "mpiexec", "orterun", "prterun"},
                             [&](const char* known) { return name.starts_with(known); });
}

void continue_ranks_after(int seconds) {
  const auto job = environment_number("SLURM_JOB_ID"), step = environment_number("SLURM_STEP_ID");
  if (const int mpirun = find_mpirun(); mpirun > 0) {
    run_unless_ended(mpirun, seconds, fmt::format("kill -CONT {}", mpirun));
  } else if (!under_mpirun() && job && step) {
    run_unless_ended(::getppid(), seconds, fmt::format("scancel --signal=CONT {:.0f}.{:.0f}", *job, *step));
  }
}

void end_mpirun_after(int seconds) {
  const int mpirun = find_mpirun();
  if (mpirun == 0) return;
  // mpirun stops waiting only at the second or third SIGTERM.
  run_unless_ended(mpirun, seconds,
                   fmt::format("for signal in TERM TERM TERM TERM KILL; do kill -$signal {} || exit; "
                               "sleep 0.5; done",
                               mpirun));
}

}  // namespace subray
