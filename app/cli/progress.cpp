#include "progress.hpp"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include <fstream>
#include <utility>

#include "base/words.hpp"
#include "cluster/stop.hpp"
#include "formats/file.hpp"

namespace subray {
namespace {

// mpirun gives its ranks a pipe, and copies it to its own standard error.
bool writes_to_terminal() {
  if (::isatty(STDERR_FILENO) != 0) return true;
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr) return false;
  const Path parent = Path("/proc") / std::to_string(::getppid());
  std::string name;
  std::ifstream(parent / "comm") >> name;
  std::error_code ignored;
  const std::string stream = read_symlink(parent / "fd" / "2", ignored).string();
  return (name.starts_with("mpi") || name.starts_with("orterun") || name.starts_with("prterun")) &&
         (stream.starts_with("/dev/pts/") || stream.starts_with("/dev/tty"));
}

}  // namespace

ProgressDisplay::ProgressDisplay(int64_t points)
    : points_(points),
      terminal_(writes_to_terminal()),
      start_(elapsed_seconds()),
      next_(start_ + (terminal_ ? 0.2 : 5)) {}

void ProgressDisplay::update(int64_t finished, double share) {
  const double now = elapsed_seconds(), spent = now - start_;
  if (now < next_ || !spdlog::should_log(spdlog::level::info)) return;
  next_ = now + (terminal_ ? 0.2 : std::clamp(spent / 2, 5.0, 600.0));
  share = std::clamp(share, 0.0, 1.0);
  const std::string text =
      fmt::format("{:3.0f}%  {} of {} points{}", std::floor(100 * share), finished, points_,
                  share > 0 ? ", " + readable_seconds(spent * (1 - share) / share) + " left" : "");
  if (!terminal_) {
    spdlog::info("{}", text);
    return;
  }
  constexpr size_t width = 24;
  std::fputs(
      fmt::format("\r[{:<{}}] {}\x1b[K", std::string(static_cast<size_t>(share * width), '#'), width, text)
          .c_str(),
      stderr);
  drawn_ = true;
}

void ProgressDisplay::clear() {
  if (std::exchange(drawn_, false)) std::fputs("\r\x1b[K", stderr);
}

}  // namespace subray
