// The ranks of a run. This is the only code that knows MPI, and without a launcher it never starts it.
// Nothing here spins while it waits.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "cluster/node.hpp"

namespace subray {

struct Message {
  enum Tag : int {
    work,        // to a worker: ranges of points
    stop,        // to a worker: send what you have
    results,     // to the master: records
    batch_done,  // to the master: records, and a request for more
    signalled,   // to the master: this rank was asked to stop
    farewell,    // to the master: the last records
  };

  int rank = 0;  // the other end
  Tag tag = work;
  std::string bytes = {};
};

// Sleeps that grow while nothing happens.
class Backoff {
 public:
  explicit Backoff(std::chrono::microseconds longest) : longest_(longest) {}

  void reset() { next_ = shortest; }
  std::chrono::microseconds next();

 private:
  static constexpr std::chrono::microseconds shortest{50};
  std::chrono::microseconds longest_, next_ = shortest;
};

class World {
 public:
  World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  // Whether mpirun or srun started this process as a rank.
  static bool has_launcher();

  int rank() const { return rank_; }
  int size() const { return size_; }

  // Throws InputError if srun started several tasks that each think they are alone.
  void check_launch() const;

  // All ranks call these together. They give rank 0's bytes, and the smallest share of a node's memory.
  std::string broadcast(std::string bytes) const;
  MemoryShare memory_share() const;

  // It is sent during later calls of receive().
  void send(Message message);
  bool sending() const;
  std::optional<Message> receive();

  // Ends all ranks, for when one of them does not answer.
  [[noreturn]] void abort(int exit_code) const;

 private:
  struct Outbox;

  bool started_ = false;
  int rank_ = 0, size_ = 1;
  std::unique_ptr<Outbox> outbox_;
};

}  // namespace subray
