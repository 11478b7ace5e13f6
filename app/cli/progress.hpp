// How far a run is: a bar on a terminal, and ever rarer plain lines in a log file.
#pragma once

#include <cstdint>

namespace subray {

class ProgressDisplay {
 public:
  explicit ProgressDisplay(int64_t points);
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay() { clear(); }

  // `share` is that of this run's predicted work.
  void update(int64_t finished, double share);

  // Makes room for a log line.
  void clear();

 private:
  int64_t points_;
  bool terminal_, drawn_ = false;
  double start_, next_;
};

}  // namespace subray
