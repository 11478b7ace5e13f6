// How a calculation that nobody waits for any more ends early.
#pragma once

#include <atomic>

namespace subray {

// No std::exception, so that nothing takes it for a failed point.
struct Cancelled {};

// Set by whoever starts the thread.
inline thread_local const std::atomic<bool>* cancel_flag = nullptr;

// For any loop that may run for longer than a tenth of a second. It costs a few nanoseconds.
inline void stop_if_cancelled() {
  if (cancel_flag != nullptr && cancel_flag->load(std::memory_order_relaxed)) throw Cancelled();
}

}  // namespace subray
