// One writer to an output, and no lock that outlives its job.
//
// flock(2) decides on one machine, and dies with the process. Some cluster file systems lack it, or keep it
// to one node, so the holder also names itself in the file and rewrites it every second. A successor that
// finds another machine's name there watches for that pulse.
#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

#include "formats/file.hpp"

namespace subray {

class WriterLock {
 public:
  // Throws InputError if a living job holds it.
  explicit WriterLock(const Path& output);
  WriterLock(const WriterLock&) = delete;
  WriterLock& operator=(const WriterLock&) = delete;
  ~WriterLock();

 private:
  void beat(long count) const;

  File file_;
  std::mutex mutex_;
  std::condition_variable_any wake_;
  std::jthread pulse_;
};

}  // namespace subray
