#include "store/lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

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

// "HOST PROCESS BEAT". Opening it anew makes NFS look at the server.
std::string holder_of(const Path& path) {
  std::string text(400, '\0');
  const std::optional<File> file = File::open_if_present(path, O_RDONLY);
  text.resize(file ? file->read_at(0, text.data(), text.size()) : 0);
  return text;
}

[[noreturn]] void refuse_second_writer(const Path& output, const std::string& holder) {
  const auto words = split(holder, ' ');
  throw InputError(fmt::format(
      "another job is writing {}{}; wait for it to end, or choose another output", output.string(),
      words.size() > 1 ? fmt::format(" (process {} on {})", words[1], words[0]) : ""));
}

// For a holder that flock cannot vouch for.
bool holder_lives(const Path& path, bool flock_works) {
  const std::string holder = holder_of(path);
  const auto words = split(holder, ' ');
  if (words.size() < 3) return false;
  if (words[0] == host_name()) {
    const auto process = static_cast<pid_t>(std::clamp(parse_number(words[1]).value_or(0), 0.0, 1e9));
    if (flock_works || process <= 0 || (::kill(process, 0) != 0 && errno == ESRCH)) return false;
  }
  for (const auto end = std::chrono::steady_clock::now() + pulse_patience;
       std::chrono::steady_clock::now() < end;) {
    std::this_thread::sleep_for(100ms);
    if (holder_of(path) != holder) return true;
  }
  return false;
}

bool still_named(const File& file) {
  struct stat held = {}, named = {};
  return ::fstat(file.descriptor(), &held) == 0 && ::stat(file.path().c_str(), &named) == 0 &&
         held.st_ino == named.st_ino;
}

File acquire(const Path& output) {
  const Path path = output.string() + ".lock";
  for (const auto end = std::chrono::steady_clock::now() + release_patience;;
       std::this_thread::sleep_for(20ms)) {
    File file(path, O_RDWR | O_CREAT);
    const bool locked = ::flock(file.descriptor(), LOCK_EX | LOCK_NB) == 0,
               busy = !locked && errno == EWOULDBLOCK;
    // A holder that has just finished has removed the file that was opened here.
    if (!busy && still_named(file)) {
      if (holder_lives(path, locked)) break;
      return file;
    }
    if (std::chrono::steady_clock::now() > end) break;
  }
  refuse_second_writer(output, holder_of(path));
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
