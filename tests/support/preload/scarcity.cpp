// Two more faults for LD_PRELOAD.
// FAULT_ALLOCATION=BYTES: larger allocations fail, on every thread but the first.
// FAULT_MANDATORY_LOCKS=1: as on SMB, a locked file can be read only through the descriptor that locked it.
#include <fcntl.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <string>

namespace {

bool locked_by_another(int descriptor) {
  std::ifstream details("/proc/self/fdinfo/" + std::to_string(descriptor));
  for (std::string word; details >> word;) {
    if (word == "lock:") return false;
  }
  const int probe = open(("/proc/self/fd/" + std::to_string(descriptor)).c_str(), O_RDONLY);
  const bool locked = flock(probe, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  close(probe);
  return locked;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void* __libc_malloc(size_t bytes);  // NOLINT(readability-identifier-naming)

void* malloc(size_t bytes) noexcept {
  const char* largest = std::getenv("FAULT_ALLOCATION");
  if (largest == nullptr || bytes <= std::strtoul(largest, nullptr, 10) || gettid() == getpid())
    return __libc_malloc(bytes);
  errno = ENOMEM;
  return nullptr;
}

ssize_t pread(int descriptor, void* bytes, size_t count, off_t offset) {
  if (std::getenv("FAULT_MANDATORY_LOCKS") == nullptr || !locked_by_another(descriptor))
    return syscall(SYS_pread64, descriptor, bytes, count, offset);
  errno = EACCES;
  return -1;
}
}
#pragma GCC visibility pop
