#include "store/lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "base/errors.hpp"
#include "base/words.hpp"

namespace subray {
namespace {

using namespace std::chrono_literals;

// Long enough for the ranks of a killed job to be gone.
constexpr auto release_patience = 600ms;
constexpr auto pulse_patience = 8s;

std::string host_name() {
  std::array<char, 256> name{};
  ::gethostname(name.data(), name.size() - 1);
  return name.data();
}

// "HOST PROCESS BEAT", or nothing if it cannot be read. Where locks are mandatory, as on SMB, only the
// descriptor that holds the lock may read.
std::optional<std::string> holder_of(const File& file) {
  try {
    // Opening it anew makes NFS look at the server.
    File::open_if_present(file.path(), O_RDONLY);
  } catch (const std::runtime_error&) {
    ::posix_fadvise(file.descriptor(), 0, 0, POSIX_FADV_DONTNEED);
  }
  try {
    std::string text(400, '\0');
    text.resize(file.read_at(0, text.data(), text.size()));
    return text;
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

[[noreturn]] void refuse_second_writer(const Path& output, const std::string& holder) {
  const auto words = split(holder, ' ');
  throw InputError(fmt::format(
      "another job is writing {}{}; wait for it to end, or choose another output", output.string(),
      words.size() > 1 ? fmt::format(" (process {} on {})", words[1], words[0]) : ""));
}

bool still_named(const File& file) {
  struct stat held = {}, named = {};
  return ::fstat(file.descriptor(), &held) == 0 && ::stat(file.path().c_str(), &named) == 0 &&
         held.st_ino == named.st_ino;
}

// For a holder that flock cannot vouch for.
bool holder_lives(const File& file, bool flock_works) {
  const std::optional<std::string> holder = holder_of(file);
  // SMB may refuse both the lock and the read with EACCES.
  if (!holder) return !flock_works;
  const auto words = split(*holder, ' ');
  if (words.size() < 3) return false;
  if (words[0] == host_name()) {
    const auto process = static_cast<pid_t>(std::clamp(parse_number(words[1]).value_or(0), 0.0, 1e9));
    if (flock_works || process <= 0 || (::kill(process, 0) != 0 && errno == ESRCH)) return false;
  }
  for (const auto end = std::chrono::steady_clock::now() + pulse_patience;
       std::chrono::steady_clock::now() < end;) {
    std::this_thread::sleep_for(100ms);
    if (holder_of(file) != holder || !still_named(file)) return true;
  }
  return false;
}

File acquire(const Path& output) {
  const Path path = output.string() + ".lock";
  for (const auto end = std::chrono::steady_clock::now() + release_patience;;
       std::this_thread::sleep_for(20ms)) {
    File file(path, O_RDWR | O_CREAT);
    const bool locked = ::flock(file.descriptor(), LOCK_EX | LOCK_NB) == 0,
               busy = !locked && errno == EWOULDBLOCK;
    // A holder that has just finished has removed the file that was opened here.
    const bool candidate = !busy && still_named(file);
    if (candidate && !holder_lives(file, locked)) return file;
    if (candidate || std::chrono::steady_clock::now() > end)
      refuse_second_writer(output, holder_of(file).value_or(""));
  }
}

}  // namespace

WriterLock::WriterLock(const Path& output) : file_(acquire(output)) {
  try {
    file_.truncate(0);
    beat(0);
  } catch (const std::exception&) {
    ::unlink(file_.path().c_str());
    throw;
  }
  pulse_ = std::jthread([this](const std::stop_token& stop) {
    std::unique_lock guard(mutex_);
    for (long count = 1; !wake_.wait_for(guard, stop, 1s, [&] { return stop.stop_requested(); }); ++count) {
      try {
        beat(count);
        file_.sync();
      } catch (const std::exception&) {
        // The journal meets the same fault, and reports it.
        continue;
      }
    }
  });
}

void WriterLock::beat(long count) const {
  file_.write_at(0, fmt::format("{} {} {:012}\n", host_name(), ::getpid(), count));
}

WriterLock::~WriterLock() {
  pulse_.request_stop();
  pulse_.join();
  if (still_named(file_)) ::unlink(file_.path().c_str());
}

}  // namespace subray
