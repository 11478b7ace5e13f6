#include "runtime/workers.hpp"

#include <unistd.h>

#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <vector>

#include "base/cancel.hpp"
#include "linalg/blas_runtime.hpp"

namespace subray {
namespace {

// Together they keep the answer to Ctrl-C well under a second.
constexpr std::chrono::milliseconds poll_interval{50}, time_to_stop{250};

struct Crew {
  std::function<void(int)> work;
  pid_t process = ::getpid();
  std::atomic<bool> cancelled = false;
  std::mutex mutex;
  std::condition_variable changed;
  int ended = 0, started = 0;
  std::exception_ptr error;

  void run(int worker) {
    const CancelScope scope(cancelled);
    std::exception_ptr own_error;
    try {
      const SingleBlasThread one_blas_thread;
      work(worker);
    } catch (...) {
      own_error = std::current_exception();
    }
    const std::scoped_lock guard(mutex);
    if (own_error && !cancelled.exchange(true)) error = std::move(own_error);
    ++ended;
    changed.notify_all();
  }

  bool ends_within(std::chrono::milliseconds time) {
    std::unique_lock guard(mutex);
    return changed.wait_for(guard, time, [&] { return ended == started; });
  }
};

// exit() frees the BLAS's buffers and our tables, so it must wait for a thread that still uses them.
void wait_at_exit(const std::shared_ptr<Crew>& crew) {
  static std::mutex mutex;
  static std::vector<std::weak_ptr<Crew>> left_running;
  const std::scoped_lock guard(mutex);
  left_running.push_back(crew);
  // Each time, since handlers run before the destructors of only those statics that exist already.
  std::atexit([] {
    for (const std::weak_ptr<Crew>& each : left_running) {
      const std::shared_ptr<Crew> running = each.lock();
      // A forked child has none of these threads.
      while (running && running->process == ::getpid() && !running->ends_within(poll_interval)) {
      }
    }
  });
}

}  // namespace

void run_workers(int count, std::function<void(int)> work, const Poll& poll) {
  const auto crew = std::make_shared<Crew>();
  crew->work = std::move(work);
  std::vector<std::thread> threads;
  try {
    for (int worker = 0; worker < count; ++worker) {
      threads.emplace_back([crew, worker] { crew->run(worker); });
      ++crew->started;
    }
    while (!crew->ends_within(poll_interval)) {
      if (poll) poll();
    }
  } catch (...) {
    crew->cancelled = true;
    const bool ended = crew->ends_within(time_to_stop);
    for (std::thread& thread : threads) ended ? thread.join() : thread.detach();
    if (!ended) wait_at_exit(crew);
    throw;
  }
  for (std::thread& thread : threads) thread.join();
  if (crew->error) std::rethrow_exception(crew->error);
}

}  // namespace subray
