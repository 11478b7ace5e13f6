#include "startup.hpp"

#include <malloc.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstring>

#include "cluster/node.hpp"
#include "commands.hpp"
#include "linalg/blas_runtime.hpp"
#include "linalg/matrix.hpp"

namespace subray {
namespace {

// Of processor time, so that a busy machine or a slow disk cannot set it off. Sound work takes milliseconds.
constexpr int watchdog_seconds = 2;

// These are used before any constructor has run.
constinit std::array<cpu_set_t, 8> given_cores{};
constinit std::array<char, 96> limit_words{};
constinit bool narrowed = false, watching = false;

bool limited() { return limit_words[0] != 0; }

void describe_limits() {
  for (const auto& [resource, flag] : {std::pair(RLIMIT_AS, 'v'), std::pair(RLIMIT_DATA, 'd')}) {
    rlimit limit{};
    if (::getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    const size_t used = std::strlen(limit_words.data());
    std::snprintf(&limit_words[used], limit_words.size() - used, " %s ulimit -%c %llu",
                  used == 0 ? "under" : "and", flag, static_cast<unsigned long long>(limit.rlim_cur / 1024));
  }
}

// Safe in a signal handler. One write, so that the lines of several ranks do not mix.
[[noreturn]] void stop_for_limit(int /*signal*/ = 0) {
  std::array<char, 256> line{};
  char* end = line.data();
  for (const std::string_view part :
       {std::string_view("subray: error: out of memory"), under_memory_limit(),
        std::string_view("; raise that limit, which also counts memory that the libraries only reserve\n")})
    end = std::ranges::copy(part, end).out;
  [[maybe_unused]] const ssize_t written = ::write(STDERR_FILENO, line.data(), end - line.data());
  ::_exit(system_failure);
}

// 0 turns it off.
void set_watchdog(int seconds) {
  if (!limited()) return;
  watching = seconds > 0;
  const itimerval timer{{}, {seconds, 0}};
  std::signal(SIGPROF, stop_for_limit);
  ::setitimer(ITIMER_PROF, &timer, nullptr);
}

// OPENBLAS_NUM_THREADS cannot be set from here, since the C library installs the environment afterwards.
void before_libraries(int /*count*/, char** /*arguments*/, char** /*environment*/) {
  describe_limits();
  set_watchdog(watchdog_seconds);
  const int core = ::sched_getcpu();
  if (core < 0 || ::sched_getaffinity(0, sizeof given_cores, given_cores.data()) != 0) return;
  decltype(given_cores) one_core{};
  CPU_SET_S(core, sizeof one_core, one_core.data());
  narrowed = ::sched_setaffinity(0, sizeof one_core, one_core.data()) == 0;
}

[[gnu::used, gnu::section(".preinit_array")]] constinit auto* const preinit_entry = &before_libraries;

int wanted_blas_threads() {
  const double count = environment_number("SUBRAY_BLAS_THREADS").value_or(1);
  return count > 1 ? static_cast<int>(std::min(count, 1024.0)) : 1;
}

}  // namespace

void finish_loading() {
  set_watchdog(0);
  if (narrowed) ::sched_setaffinity(0, sizeof given_cores, given_cores.data());
  set_blas_threads(1);
  // Each point would otherwise give its memory back, and fault it in again page by page.
  ::mallopt(M_MMAP_THRESHOLD, 16 << 20);
  ::mallopt(M_TRIM_THRESHOLD, 48 << 20);
  if (!limited()) return;
  // Or each thread would reserve 64 MB for a heap of its own.
  ::mallopt(M_ARENA_MAX, 1);
  // Newer releases of OpenBLAS give up by themselves, without saying why.
  std::atexit([] {
    if (watching) stop_for_limit();
  });
  static const std::terminate_handler usual = std::set_terminate([] {
    try {
      if (std::current_exception()) throw;
    } catch (const std::bad_alloc&) {
      stop_for_limit();
    } catch (...) {
      usual();
    }
    usual();
  });
}

void start_blas() {
  const int threads = wanted_blas_threads();
  // The stacks of the BLAS's threads and of our own, and the working memory of a small point.
  const size_t headroom = size_t{40} << 20U;
  require_address_space(headroom);
  set_watchdog(watchdog_seconds + threads / 8);
  set_blas_threads(threads);
  if (!limited()) return;
  // Large enough to need a buffer, and to give every thread a part.
  const Index order = std::clamp(32 * threads, 256, 1024);
  const Matrix zeros = Matrix::Zero(order, order);
  product(zeros, zeros);
  set_watchdog(0);
  require_address_space(headroom);
}

void require_address_space(size_t bytes) {
  if (!limited()) return;
  void* room =
      ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (room == MAP_FAILED) stop_for_limit();
  ::munmap(room, bytes);
}

std::string_view under_memory_limit() { return limit_words.data(); }

}  // namespace subray
