#include "report/progress.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <system_error>

#include "base/words.hpp"
#include "cluster/launcher.hpp"

namespace subray {
namespace {

std::atomic<bool> bar_drawn = false;

// Empty if standard error reaches none. mpirun gives its ranks a pipe, and copies it to its own.
Path find_terminal() {
  if (::isatty(STDERR_FILENO) != 0) return "/dev/stderr";
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr || !is_mpirun(::getppid())) return {};
  const Path parent = Path("/proc") / std::to_string(::getppid());
  std::error_code ignored;
  const std::string stream = read_symlink(parent / "fd" / "2", ignored).string();
  return stream.starts_with("/dev/pts/") || stream.starts_with("/dev/tty") ? stream : "";
}

// Asked each time, since the window may be resized.
size_t terminal_columns(const Path& terminal) {
  winsize size{};
  if (::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0) {
    const int descriptor = ::open(terminal.c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC);
    if (descriptor >= 0) {
      ::ioctl(descriptor, TIOCGWINSZ, &size);
      ::close(descriptor);
    }
  }
  return size.ws_col > 0 ? size.ws_col : 80;
}

// A line that reaches the last column wraps, and can no longer be drawn over.
std::string fitted_line(const std::string& text, std::optional<double> share, size_t columns) {
  constexpr size_t narrowest = 6, widest = 24, frame = 4;
  if (!share || text.size() + narrowest + frame > columns) return text.substr(0, columns - 1);
  const size_t width = std::min(widest, columns - frame - text.size());
  return fmt::format("[{:<{}}] {}",
                     std::string(static_cast<size_t>(*share * static_cast<double>(width)), '#'), width, text);
}

// As after 2>&1, where a line of progress would spoil JSON or CSV.
bool log_joins_output() {
  struct stat output = {}, log = {};
  return ::isatty(STDERR_FILENO) == 0 && ::fstat(STDOUT_FILENO, &output) == 0 &&
         ::fstat(STDERR_FILENO, &log) == 0 && output.st_dev == log.st_dev && output.st_ino == log.st_ino;
}

}  // namespace

ProgressDisplay::ProgressDisplay(double bar_delay, double log_delay, double start)
    : terminal_(find_terminal()),
      start_(start),
      next_(start_ + (terminal_.empty() ? log_delay : bar_delay)) {}

void ProgressDisplay::update(const Work& work) {
  const double now = elapsed_seconds(), spent = now - start_;
  if (now < next_ || !spdlog::should_log(spdlog::level::info)) return;
  next_ = now + (terminal_.empty() ? std::clamp(spent / 2, 5.0, 600.0) : 0.2);
  std::optional<double> share;
  std::string text = fmt::format("computing the {}, {} so far", work.noun, readable_seconds(spent));
  if (work.total > 0) {
    share = std::clamp(work.share, 0.0, 1.0);
    text = fmt::format("{:3.0f}%  {} of {} {}, {}", std::floor(100 * *share), work.finished, work.total,
                       work.noun,
                       *share > 0 ? readable_seconds(spent * (1 - *share) / *share) + " left"
                                  : readable_seconds(spent) + " so far");
  }
  if (terminal_.empty()) {
    spdlog::info("{}", text);
    return;
  }
  std::fputs(fmt::format("\r{}\x1b[K", fitted_line(text, share, terminal_columns(terminal_))).c_str(),
             stderr);
  bar_drawn = true;
}

void ProgressDisplay::clear() {
  if (bar_drawn.exchange(false)) std::fputs("\r\x1b[K", stderr);
}

BackgroundProgress::BackgroundProgress(std::string_view noun) : noun_(noun) {
  if (log_joins_output()) return;
  try {
    thread_ = std::thread([this] { show(); });
  } catch (const std::system_error&) {
    // Under a tight limit on memory or threads the work goes on unseen.
    return;
  }
}

BackgroundProgress::~BackgroundProgress() {
  end_.set_value();
  if (thread_.joinable()) thread_.join();
}

void BackgroundProgress::show() {
  const auto ends_within = [&](std::chrono::milliseconds time) {
    return ended_.wait_for(time) == std::future_status::ready;
  };
  // Quick work ends before this thread has allocated anything.
  if (ends_within(std::chrono::seconds(2))) return;
  try {
    ProgressDisplay display(0, 0, start_);
    do {
      const int64_t finished = finished_, total = total_;
      display.update({finished, total, noun_,
                      static_cast<double>(finished) / static_cast<double>(std::max<int64_t>(total, 1))});
    } while (!ends_within(std::chrono::milliseconds(200)));
  } catch (const std::bad_alloc&) {
    return;
  }
}

}  // namespace subray
