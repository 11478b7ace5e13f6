// How a calculation that nobody waits for any more ends early.
#pragma once

#include <atomic>
#include <utility>

namespace subray {

// No std::exception, so that nothing takes it for a failed point.
struct Cancelled {};

inline thread_local const std::atomic<bool>* cancel_flag = nullptr;

// While it lives, setting `flag` cancels the work on this thread.
class CancelScope {
 public:
  explicit CancelScope(const std::atomic<bool>& flag) : outer_(std::exchange(cancel_flag, &flag)) {}
  CancelScope(const CancelScope&) = delete;
  CancelScope& operator=(const CancelScope&) = delete;
  ~CancelScope() { cancel_flag = outer_; }

 private:
  const std::atomic<bool>* outer_;
};

// For any loop that may run for longer than a tenth of a second. It costs a few nanoseconds.
inline void stop_if_cancelled() {
  if (cancel_flag != nullptr && cancel_flag->load(std::memory_order_relaxed)) throw Cancelled();
}

}  // namespace subray
