// A library for LD_PRELOAD that makes one kind of system call fail on one file.
// FAULT="CALL ENDING FIRST ERRNO": from its FIRST use on (counted from 0) on a file whose name has that
// ENDING. With ERRNO 0 nothing fails: that one use makes the file "held" and waits for SIGUSR1, unless the
// file is there already. So a test can stop a run at a known place, however fast or slow the machine is.
#include <dlfcn.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace {

void hold() {
  if (std::filesystem::exists("held")) return;
  static std::atomic<bool> signalled = false;
  const auto own_handler = std::signal(SIGUSR1, [](int /*number*/) { signalled = true; });
  std::ofstream("held").close();
  while (!signalled) usleep(1000);
  std::signal(SIGUSR1, own_handler);
  own_handler(SIGUSR1);
}

bool strikes(std::string_view call, const std::string& path) {
  static std::atomic<int> uses = 0;
  const char* setting = std::getenv("FAULT");
  std::string name, ending;
  int first = 0, error = 0;
  std::istringstream(setting != nullptr ? setting : "") >> name >> ending >> first >> error;
  if (name != call || !path.ends_with(ending) || uses++ < first) return false;
  if (error == 0) hold();
  errno = error;
  return error != 0;
}

bool strikes(std::string_view call, int descriptor) {
  std::error_code ignored;
  return strikes(call, std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor), ignored));
}

template <class Result, class Target, class... Rest>
Result intercept(const char* kind, const char* function, Target target, Rest... rest) {
  if (strikes(kind, target)) return -1;
  return reinterpret_cast<Result (*)(Target, Rest...)>(dlsym(RTLD_NEXT, function))(target, rest...);
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

ssize_t pwrite(int descriptor, const void* bytes, size_t count, off_t offset) {
  return intercept<ssize_t>("write", "pwrite", descriptor, bytes, count, offset);
}
ssize_t pwrite64(int descriptor, const void* bytes, size_t count, off64_t offset) {
  return intercept<ssize_t>("write", "pwrite64", descriptor, bytes, count, offset);
}
int fsync(int descriptor) { return intercept<int>("sync", "fsync", descriptor); }
int close(int descriptor) { return intercept<int>("close", "close", descriptor); }
int flock(int descriptor, int operation) { return intercept<int>("flock", "flock", descriptor, operation); }
int rename(const char* from, const char* to) noexcept { return intercept<int>("rename", "rename", from, to); }

// A step of `subray design`, which has no file: FAULT="descent - FIRST 0".
int nlopt_optimize(void* search, double* point, double* value) {
  strikes("descent", "-");
  return reinterpret_cast<decltype(&nlopt_optimize)>(dlsym(RTLD_NEXT, "nlopt_optimize"))(search, point,
                                                                                         value);
}
}
#pragma GCC visibility pop
