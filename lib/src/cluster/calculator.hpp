// A rank's computing thread. The main thread stays free for messages, signals and the journal, so rank 0 can
// compute too, and one long point holds up neither a stop nor the points before it.
#pragma once

#include <chrono>
#include <ctime>
#include <memory>
#include <string>

#include "grid/grid.hpp"
#include "grid/point_set.hpp"

namespace subray {

class Calculator {
 public:
  struct Delivery {
    std::string records;
    bool batch_done = false;
  };

  explicit Calculator(std::shared_ptr<const Sweep> sweep);
  Calculator(const Calculator&) = delete;
  Calculator& operator=(const Calculator&) = delete;
  // Abandons a point in flight: its thread ends when that does, or with the process.
  ~Calculator();

  void start(std::vector<Range> batch);

  // Sleeps until the batch is done or much is waiting, but no longer than `pause`. True if it is time for
  // take().
  bool wait(std::chrono::microseconds pause);

  Delivery take();

  // Whether the thread has used any processor time since the last call. In a slow point it has; if it hangs,
  // it has not.
  bool has_run();

 private:
  struct Shared;

  std::shared_ptr<Shared> shared_;
  std::chrono::steady_clock::time_point last_taken_;
  clockid_t thread_clock_ = CLOCK_MONOTONIC;
  timespec thread_time_ = {};
};

}  // namespace subray
