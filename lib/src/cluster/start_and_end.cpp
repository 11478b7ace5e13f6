// The two moments at which MPI needs every rank, so that one silent rank could hold up all.
#include <fmt/ranges.h>

#include <algorithm>
#include <span>

#include "base/words.hpp"
#include "cluster/attendance.hpp"
#include "cluster/launcher.hpp"
#include "cluster/ranks.hpp"

namespace subray {
namespace {

constexpr int usual_end_seconds = 5;
// Launchers report a rank that exits while MPI starts or shuts down as a failure. So where the exit code is
// 0, a start or an end that is merely slow, as with thousands of ranks, gets much longer.
constexpr double slow_mpi_seconds = 60;

constexpr size_t max_named_ranks = 5;

[[noreturn]] void leave_mpi(const World& world, std::string_view step, int exit_code, const Warn& warn) {
  warn(
      fmt::format("MPI does not {}, since a rank does not answer; subray exits {}, but the launcher may "
                  "report a failure",
                  step, exit_code));
  world.abort(exit_code);
}

}  // namespace

int run_on_ranks(const std::function<int(World&)>& command, const Warn& warn,
                 const std::function<int(const std::exception&)>& fail) {
  World world;
  try {
    if (world.rank() > 0) return serve_master(world);
    const int code = command(world);
    release_ranks(world, code, warn);
    return code;
  } catch (const std::exception& error) {
    world.abort(fail(error));
  }
}

void await_ranks(World& world, const Deadline& deadline, double patience, const Warn& warn) {
  while (!world.wait_for_start(0.05) && !deadline.reason(0)) {
    if (elapsed_seconds() < patience) continue;
    warn(
        fmt::format("MPI has not started after {}, since a rank is slow or does not answer; rank 0 begins "
                    "alone",
                    readable_seconds(elapsed_seconds())));
    continue_ranks_after(0);
    return;
  }
}

void release_ranks(World& world, int exit_code, const Warn& warn) {
  const double patience = exit_code == 0 ? slow_mpi_seconds : 2 * usual_end_seconds;
  if (!world.wait_for_start(0)) continue_ranks_after(0);
  if (!world.wait_for_start(patience)) leave_mpi(world, "start", exit_code, warn);
  Attendance attendance(world);
  attendance.enrol();
  const std::vector<int> silent = attendance.roll_call({0, Message::end, {static_cast<char>(exit_code)}},
                                                       Message::leaving, [](const Message& /*message*/) {});
  if (!silent.empty()) abandon_ranks(world, silent, exit_code, warn);
  world.send_to_workers(Message::release);
  if (world.size() > 1) continue_ranks_after(usual_end_seconds);
  if (!world.shut_down(patience)) leave_mpi(world, "shut down", exit_code, warn);
}

void abandon_ranks(World& world, const std::vector<int>& silent_ranks, int exit_code, const Warn& warn) {
  std::vector<std::string> names;
  for (const int rank : std::span(silent_ranks).first(std::min(silent_ranks.size(), max_named_ranks)))
    names.push_back(world.describe(rank));
  if (silent_ranks.size() > names.size())
    names.push_back(fmt::format("and {} more", silent_ranks.size() - names.size()));
  warn(fmt::format("no answer from {}; MPI_Abort ends the ranks, with exit status {}", fmt::join(names, ", "),
                   exit_code));
  world.abort(exit_code);
}

}  // namespace subray
