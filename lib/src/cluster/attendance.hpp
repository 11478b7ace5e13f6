// Rank 0's record of how long each worker has been silent. A healthy worker writes several times a second,
// however long its point takes, so silence never means that a point is merely slow.
#pragma once

#include <functional>
#include <vector>

#include "cluster/world.hpp"

namespace subray {

// Seconds between a worker's signs of life. More ranks write less often, to spare the master.
double pulse_seconds(int ranks);

class Attendance {
 public:
  using Pause = std::function<void(std::chrono::microseconds)>;

  explicit Attendance(World& world);

  // Starts the watch on all ranks of the world.
  void enrol() { last_heard_.resize(world_.size(), listened_); }

  // The next message; or nothing, after a short `pause`.
  std::optional<Message> listen(const Pause& pause);

  // Only the time that rank 0 spent listening counts. So nobody is blamed for a suspension of the whole job,
  // a slow disk, or a queue of messages.
  double listened() const { return listened_; }
  double silence(int rank) const { return listened_ - last_heard_[rank]; }

  // Sends `order` to the workers, and gives `handle` all messages until each has sent `answer`. Returns the
  // ranks that fell silent for a few seconds instead.
  std::vector<int> roll_call(const Message& order, Message::Tag answer,
                             const std::function<void(const Message&)>& handle);

 private:
  World& world_;
  Backoff backoff_;
  double listened_ = 0;
  std::vector<double> last_heard_;  // by rank, on the clock of `listened_`
};

}  // namespace subray
