#include <fmt/format.h>

#include <thread>

#include "cluster/calculator.hpp"
#include "cluster/ranks.hpp"
#include "formats/packing.hpp"

namespace subray {
namespace {

constexpr double sync_interval = 5;
constexpr double farewell_patience = 10;
// A slow shared file system, so that the time limit holds there too.
constexpr double published_bytes_per_second = 1e8;

class Master {
 public:
  Master(World& world, const std::shared_ptr<const Sweep>& sweep, Schedule& schedule, Journal& journal,
         const RunObserver& observer)
      : world_(world),
        schedule_(schedule),
        journal_(journal),
        observer_(observer),
        calculator_(sweep),
        whole_seconds_(schedule.seconds()),
        batch_seconds_(world.size()),
        silent_(world.size() - 1) {}

  RunEnd run(const Deadline& deadline) {
    // The master comes last, so that it is the rank left free when there are few points.
    for (int rank = world_.size() - 1; rank >= 0; --rank) hand_out(rank);
    Backoff backoff(std::chrono::milliseconds(world_.size() > 1 ? 2 : 50));
    double synced = elapsed_seconds();
    while (busy_ > 0 && !stopping()) {
      std::optional<Message> message = world_.receive();
      if (message) {
        handle(*message);
        backoff.reset();
      }
      if (calculator_.wait(message ? std::chrono::microseconds(0) : backoff.next())) collect_own();
      if (elapsed_seconds() > synced + sync_interval) {
        synced = elapsed_seconds();
        guard_journal([&] { journal_.sync_in_background(); });
      }
      if (!end_.stopped_by)
        end_.stopped_by = deadline.reason(static_cast<double>(journal_.bytes()) / published_bytes_per_second);
      observer_.progress(done_seconds_ / whole_seconds_);
    }
    dismiss();
    return end_;
  }

 private:
  bool stopping() const { return end_.stopped_by || end_.journal_error; }

  void hand_out(int rank) {
    Batch batch = stopping() ? Batch() : schedule_.next();
    if (batch.ranges.empty()) return;
    observer_.handed_out(rank, batch);
    batch_seconds_[rank] = batch.seconds;
    ++busy_;
    if (rank == 0) {
      calculator_.start(std::move(batch.ranges));
      return;
    }
    Message message{rank, Message::work};
    for (const Range range : batch.ranges) pack(message.bytes, range);
    world_.send(std::move(message));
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
      --busy_;
      done_seconds_ += batch_seconds_[rank];
      hand_out(rank);
    }
    guard_journal([&] { journal_.append(records); });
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
    if (message.tag == Message::signalled) {
      if (!end_.stopped_by) end_.stopped_by = fmt::format("{} on rank {}", message.bytes, message.rank);
      return;
    }
    collect(message.rank, message.bytes, message.tag == Message::batch_done);
    if (message.tag == Message::farewell) --silent_;
  }

  void dismiss() {
    for (int rank = 1; rank < world_.size(); ++rank) world_.send({rank, Message::stop});
    collect_own();
    Backoff backoff(std::chrono::milliseconds(2));
    for (double heard = elapsed_seconds(); silent_ > 0 && elapsed_seconds() < heard + farewell_patience;) {
      if (const std::optional<Message> message = world_.receive()) {
        handle(*message);
        heard = elapsed_seconds();
      } else {
        std::this_thread::sleep_for(backoff.next());
      }
    }
    end_.all_answered = silent_ == 0;
  }

  World& world_;
  Schedule& schedule_;
  Journal& journal_;
  const RunObserver& observer_;
  Calculator calculator_;
  double whole_seconds_, done_seconds_ = 0;
  std::vector<double> batch_seconds_;  // predicted, by rank
  int busy_ = 0, silent_;
  RunEnd end_;
};

}  // namespace

RunEnd run_master(World& world, const std::shared_ptr<const Sweep>& sweep, Schedule& schedule,
                  Journal& journal, const Deadline& deadline, const RunObserver& observer) {
  return Master(world, sweep, schedule, journal, observer).run(deadline);
}

}  // namespace subray
