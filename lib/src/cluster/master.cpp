#include <fmt/format.h>

#include <deque>
#include <utility>

#include "cluster/attendance.hpp"
#include "cluster/calculator.hpp"
#include "cluster/ranks.hpp"
#include "formats/packing.hpp"

namespace subray {
namespace {

constexpr double sync_interval = 5;
// A slow shared file system, so that the time limit holds there too.
constexpr double published_bytes_per_second = 1e8;
// What it takes to give up a rank that has been silent for at least as long, and for the launcher to kill it.
constexpr double abandoning_seconds = 4;
// MPI counts a message's bytes in an int.
constexpr size_t input_piece_bytes = size_t{1} << 28U;

class Master {
 public:
  Master(World& world, const RunPlan& plan, Schedule& schedule, Journal& journal, const RunObserver& observer)
      : world_(world),
        plan_(plan),
        schedule_(schedule),
        journal_(journal),
        observer_(observer),
        attendance_(world),
        calculator_(plan.sweep),
        wanted_points_(journal.finished().size() + schedule.points()),
        whole_seconds_(schedule.seconds()) {}

  RunEnd run() {
    double synced = elapsed_seconds();
    for (enrol(); journal_.finished().size() < wanted_points_ && !stopping(); enrol()) {
      if (const auto message = attendance_.listen([&](auto pause) { calculator_.wait(pause); }))
        handle(*message);
      if (calculator_.wait({})) collect_own();
      if (attendance_.listened() > checked_ + pulse_seconds(world_.size())) check_attendance();
      if (elapsed_seconds() > synced + sync_interval) {
        synced = elapsed_seconds();
        guard_journal([&] { journal_.sync_in_background(); });
      }
      if (!end_.stopped_by) end_.stopped_by = plan_.deadline.reason(seconds_to_end());
      observer_.progress(done_seconds_ / whole_seconds_);
    }
    dismissing_ = true;
    collect_own();
    end_.silent_ranks = attendance_.roll_call({0, Message::stop}, Message::farewell,
                                              [&](const Message& message) { handle(message); });
    return end_;
  }

 private:
  struct Rank {
    Batch batch;  // empty once it has gone to another rank, though this one may still be busy with it
    bool busy = false, overdue = false;
  };

  bool stopping() const { return end_.stopped_by || end_.journal_error || dismissing_; }

  double seconds_to_end() const {
    return static_cast<double>(journal_.bytes()) / published_bytes_per_second +
           (longest_silence_ > abandoning_seconds ? abandoning_seconds : 0);
  }

  // The workers all come at once, though late if MPI is slow to start.
  void enrol() {
    world_.wait_for_start(0);
    if (std::ssize(ranks_) == world_.size()) return;
    ranks_.resize(world_.size());
    attendance_.enrol();
    if (world_.size() > 1) {
      const std::string inputs = plan_.packed_inputs();
      for (size_t at = 0; at < inputs.size(); at += input_piece_bytes)
        world_.send_to_workers(Message::inputs, inputs.substr(at, input_piece_bytes));
      world_.send_to_workers(Message::begin);
    }
    employ_idle_ranks();
  }

  // The master comes last, so that it is the rank left free when there are few points.
  void employ_idle_ranks() {
    for (int rank = world_.size() - 1; rank >= 0; --rank) {
      if (!ranks_[rank].busy && !ranks_[rank].overdue) hand_out(rank);
    }
  }

  Batch unfinished(const Batch& batch) const {
    Batch rest{{}, batch.seconds};
    for (const Range range : batch.ranges) {
      for (const Range gap : journal_.finished().missing(range)) rest.ranges.push_back(gap);
    }
    return rest;
  }

  Batch next_batch() {
    while (!taken_back_.empty()) {
      // Its first rank may have come back and finished it meanwhile.
      Batch batch = unfinished(taken_back_.front());
      taken_back_.pop_front();
      if (!batch.ranges.empty()) return batch;
      done_seconds_ += batch.seconds;
    }
    return schedule_.next();
  }

  void hand_out(int rank) {
    const Batch& batch = ranks_[rank].batch = stopping() ? Batch() : next_batch();
    ranks_[rank].busy = !batch.ranges.empty();
    if (batch.ranges.empty()) return;
    observer_.handed_out(rank, batch);
    if (rank == 0) {
      calculator_.start(batch.ranges);
      return;
    }
    Message message{rank, Message::work};
    for (const Range range : batch.ranges) pack(message.bytes, range);
    world_.send(std::move(message));
  }

  // An overdue rank is not told anything. If it comes back, each point counts from whoever finishes it first.
  void check_attendance() {
    checked_ = attendance_.listened();
    longest_silence_ = 0;
    for (int rank = 1; rank < world_.size(); ++rank) {
      const double silence = attendance_.silence(rank);
      longest_silence_ = std::max(longest_silence_, silence);
      if (silence < plan_.patience + pulse_seconds(world_.size()) ||
          std::exchange(ranks_[rank].overdue, true))
        continue;
      taken_back_.push_back(unfinished(std::exchange(ranks_[rank].batch, {})));
      observer_.overdue(rank, taken_back_.back());
    }
    if (!taken_back_.empty()) employ_idle_ranks();
  }

  template <class Action>
  void guard_journal(const Action& action) {
    try {
      if (!end_.journal_error) action();
    } catch (const std::exception& error) {
      end_.journal_error = error.what();
    }
  }

  // The rank gets its next batch before the disk gets its last one.
  void collect(int rank, std::string_view records, bool batch_done) {
    if (batch_done) {
      done_seconds_ += ranks_[rank].batch.seconds;
      hand_out(rank);
    }
    const std::optional<std::string> trimmed = journal_.without_repeats(records);
    if (trimmed) records = *trimmed;
    if (!records.empty()) guard_journal([&] { journal_.append(records); });
    while (!records.empty()) {
      const Record record = take_record(records);
      if (record.head.failed != 0) observer_.failure(record.head.points.first, record.payload);
    }
  }

  void collect_own() {
    const Calculator::Delivery delivery = calculator_.take();
    collect(0, delivery.records, delivery.batch_done);
  }

  void handle(const Message& message) {
    if (std::exchange(ranks_[message.rank].overdue, false)) {
      observer_.answers_again(message.rank);
      if (!ranks_[message.rank].busy) hand_out(message.rank);
    }
    if (message.tag != Message::signalled) {
      collect(message.rank, message.bytes, message.tag == Message::batch_done);
    } else if (!end_.stopped_by) {
      end_.stopped_by = fmt::format("{} on rank {}", message.bytes, message.rank);
    }
  }

  World& world_;
  const RunPlan& plan_;
  Schedule& schedule_;
  Journal& journal_;
  const RunObserver& observer_;
  Attendance attendance_;
  Calculator calculator_;
  std::vector<Rank> ranks_;
  std::deque<Batch> taken_back_;
  int64_t wanted_points_;
  double whole_seconds_, done_seconds_ = 0;  // predicted
  double checked_ = 0, longest_silence_ = 0;
  bool dismissing_ = false;
  RunEnd end_;
};

}  // namespace

RunEnd run_master(World& world, const RunPlan& plan, Schedule& schedule, Journal& journal,
                  const RunObserver& observer) {
  return Master(world, plan, schedule, journal, observer).run();
}

}  // namespace subray
