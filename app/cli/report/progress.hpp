// How far the work is: a bar on a terminal, and ever rarer plain lines in a log file.
#pragma once

#include <atomic>
#include <cstdint>
#include <future>
#include <thread>

#include "cluster/stop.hpp"
#include "formats/file.hpp"

namespace subray {

class ProgressDisplay {
 public:
  struct Work {
    int64_t finished, total;  // a total of 0 is unknown
    std::string_view noun;
    double share;  // of the time that it will take
  };

  // The delays are the seconds from the start to the first bar, or the first line in a log.
  ProgressDisplay(double bar_delay, double log_delay, double start = elapsed_seconds());
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay() { clear(); }

  void update(const Work& work);

  // Makes room for a log line.
  static void clear();

 private:
  Path terminal_;
  double start_, next_;
};

// Shows, from a thread of its own, any work that lasts over two seconds while this lives.
class BackgroundProgress {
 public:
  // `noun` is what is computed, such as "points". It must outlive this.
  explicit BackgroundProgress(std::string_view noun);
  BackgroundProgress(const BackgroundProgress&) = delete;
  BackgroundProgress& operator=(const BackgroundProgress&) = delete;
  ~BackgroundProgress();

  // Until this is called, only the time is shown.
  void update(int64_t finished, int64_t total) {
    total_ = total;
    finished_ = finished;
  }

 private:
  void show();

  std::string_view noun_;
  double start_ = elapsed_seconds();
  std::atomic<int64_t> finished_ = 0, total_ = 0;
  std::promise<void> end_;
  std::future<void> ended_ = end_.get_future();
  std::thread thread_;
};

}  // namespace subray
