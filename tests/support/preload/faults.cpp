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

std::atomic<bool> has_searched = false;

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

// Steps that have no file. FAULT="descent - FIRST ERRNO" is a stage of the search in `subray design`.
int nlopt_optimize(void* search, double* point, double* value) {
  constexpr int failure = -1, invalid_arguments = -2, out_of_memory = -3;
  has_searched = true;
  if (strikes("descent", "-"))
    return errno == ENOMEM ? out_of_memory : errno == EINVAL ? invalid_arguments : failure;
  return reinterpret_cast<decltype(&nlopt_optimize)>(dlsym(RTLD_NEXT, "nlopt_optimize"))(search, point,
                                                                                         value);
}

// Reading a grid ends with its hash. FAULT="grid - FIRST 0" holds there, and "scoring - FIRST 0" does so only
// after a design's search, which reads its grids again to score a sorter.
// NOLINTNEXTLINE(readability-identifier-naming)
unsigned char* SHA256(const unsigned char* bytes, size_t count, unsigned char* hash) {
  strikes(has_searched ? "scoring" : "grid", "-");
  return reinterpret_cast<decltype(&SHA256)>(dlsym(RTLD_NEXT, "SHA256"))(bytes, count, hash);
}
}
#pragma GCC visibility pop
