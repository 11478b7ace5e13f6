// The ranks of a run. This is the only code that knows MPI, and without a launcher it never starts it.
// Nothing here spins while it waits, and rank 0 never waits for another rank without a limit.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "cluster/node.hpp"

namespace subray {

struct Message {
  // In the order of a run. One rank's messages arrive in the order in which it sent them.
  enum Tag : int {
    inputs,      // to a worker: a piece of the sweep and its files
    begin,       // to a worker: the inputs are whole
    work,        // to a worker: ranges of points
    results,     // to the master: records, or none as a sign of life
    batch_done,  // to the master: records, and a request for more
    signalled,   // to the master: this rank was asked to stop
    stop,        // to a worker: send what you have
    farewell,    // to the master: the last records
    end,         // to a worker: the exit code
    leaving,     // to the master: the answer to `end`
    release,     // to a worker: all have answered, so MPI can be shut down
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
  // MPI starts only when every rank takes part. Rank 0 waits a few seconds for that. It is then alone, in a
  // world of size 1, until wait_for_start() finds that the others have come.
  World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  // True if MPI has started, or is not needed.
  bool wait_for_start(double seconds);

  int rank() const { return members_.rank; }
  int size() const { return members_.size; }
  // The smallest share of a node's memory.
  MemoryShare memory_share() const;
  // "rank 3 on node17", for rank 0 to tell.
  std::string describe(int rank) const;

  // Throws InputError if srun started several tasks that each think they are alone.
  void check_launch() const;

  // Messages travel during later calls of receive().
  void send(Message message);
  void send_to_workers(Message::Tag tag, std::string bytes = {});
  bool sending() const;
  // Never waits, not even for the rest of a message that has begun to arrive.
  std::optional<Message> receive();
  // Whether a long message has just begun to arrive, so that receive() should be called again soon.
  bool receiving() const;

  // All ranks call this together. False if `seconds` pass first; then only abort() is left.
  bool shut_down(double seconds);

  // Ends all ranks, for when one of them does not answer.
  [[noreturn]] void abort(int exit_code) const;

 private:
  struct Members {
    int rank = 0, size = 1;
    MemoryShare memory;
    std::string hosts;  // on rank 0: a name of fixed length for each rank
  };
  struct Session;
  enum class State { without_mpi, starting, running, shutting_down };

  static Members start_mpi();

  State state_ = State::without_mpi;
  Members members_;
  std::shared_ptr<Session> session_;
};

}  // namespace subray
