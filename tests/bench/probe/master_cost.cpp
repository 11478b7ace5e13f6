// A real run, with batches of a chosen length. The master computes on a second thread, which is not counted.
#include <fcntl.h>
#include <fmt/format.h>

#include <ctime>

#include "base/numbers.hpp"
#include "cluster/ranks.hpp"
#include "probe.hpp"

namespace subray::probe {
namespace {

double thread_seconds() {
  timespec now{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

}  // namespace

void master_cost(const std::shared_ptr<const Sweep>& sweep, const Inputs& inputs, double batch_points) {
  World world;
  if (world.rank() != 0) {
    serve_master(world);
    return;
  }
  world.wait_for_start(infinity);
  // Points that seem so slow that each batch is one grain.
  Schedule schedule({{{0, sweep->points}, 100, static_cast<int64_t>(batch_points)}}, {}, world.size());
  Journal journal(File("probe.journal", O_RDWR | O_CREAT | O_TRUNC), sweep->identity);
  journal.start({{sweep->identity, {}, sweep->points, sweep->points}});
  double messages = 0;
  const RunObserver observer{[](double) {}, [](int64_t, std::string_view) {},
                             [&](int rank, const Batch&) { messages += rank > 0 ? 1 : 0; },
                             [](int, const Batch&) {}, [](int) {}};
  const double start = thread_seconds();
  run_master(world, {sweep, [&] { return inputs.packed(); }, Deadline(infinity)}, schedule, journal,
             observer);
  // The master's own batches are charged to the workers' messages, so the figure errs high.
  fmt::print("{}\n", (thread_seconds() - start) / messages);
  release_ranks(world, 0, [](const std::string&) {});
}

}  // namespace subray::probe
