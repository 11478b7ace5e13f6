// Work on threads of its own, which the caller can give up at any time.
#pragma once

#include <functional>
#include <memory>
#include <optional>

namespace subray {

// Called about 20 times a second on the caller's thread. An exception from it cancels the work, and passes
// on.
using Poll = std::function<void()>;

// Runs work(0) to work(count - 1), each on its thread and with one BLAS thread. The first exception ends them
// all, and passes on. A cancelled thread that is inside LAPACK is left to end by itself, so `work` must own
// all that it uses.
void run_workers(int count, std::function<void(int)> work, const Poll& poll);

// The same for one task with a result.
template <class Task>
auto run_worker(Task task, const Poll& poll) {
  const auto result = std::make_shared<std::optional<decltype(task())>>();
  run_workers(
      1, [result, task = std::move(task)](int /*worker*/) mutable { result->emplace(task()); }, poll);
  return std::move(*result).value();
}

}  // namespace subray
