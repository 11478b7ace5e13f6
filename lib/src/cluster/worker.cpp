#include <thread>
#include <utility>

#include "cluster/attendance.hpp"
#include "cluster/calculator.hpp"
#include "cluster/ranks.hpp"
#include "config/read.hpp"
#include "formats/packing.hpp"

namespace subray {
namespace {

using namespace std::chrono_literals;

class Worker {
 public:
  explicit Worker(World& world) : world_(world) {}

  int run() {
    while (true) {
      if (const std::optional<Message> message = world_.receive()) {
        if (message->tag == Message::release) break;
        obey(*message);
        continue;
      }
      if (world_.receiving()) backoff_.reset();
      // One message at a time, so that a slow master slows the workers instead of filling their memory.
      if (world_.sending()) {
        std::this_thread::sleep_for(std::min<std::chrono::microseconds>(backoff_.next(), 2ms));
      } else if (calculator_) {
        report(*calculator_);
      } else {
        std::this_thread::sleep_for(backoff_.next());
      }
    }
    world_.shut_down(infinity);
    return exit_code_;
  }

 private:
  void obey(const Message& message) {
    backoff_.reset();
    if (message.tag == Message::inputs) {
      packed_inputs_ += message.bytes;
    } else if (message.tag == Message::begin) {
      Inputs inputs = Inputs::unpacked(std::exchange(packed_inputs_, {}));
      calculator_ = std::make_unique<Calculator>(std::make_shared<const Sweep>(read_sweep(inputs)));
    } else if (message.tag == Message::work) {
      std::vector<Range> batch;
      for (std::string_view bytes = message.bytes; !bytes.empty();) batch.push_back(unpack<Range>(bytes));
      calculator_->start(std::move(batch));
      computing_ = true;
    } else if (message.tag == Message::stop) {
      tell(Message::farewell, calculator_->take().records);
      calculator_.reset();
    } else {
      exit_code_ = static_cast<unsigned char>(message.bytes.at(0));
      tell(Message::leaving);
    }
  }

  void report(Calculator& calculator) {
    if (const char* name = stop_signal(); name != nullptr && !std::exchange(signal_passed_on_, true)) {
      tell(Message::signalled, name);
    } else if (calculator.wait(computing_ ? 20ms : backoff_.next())) {
      Calculator::Delivery delivery = calculator.take();
      computing_ = !delivery.batch_done;
      tell(delivery.batch_done ? Message::batch_done : Message::results, std::move(delivery.records));
      backoff_.reset();
    } else if (elapsed_seconds() > last_told_ + pulse_seconds(world_.size()) &&
               (!computing_ || calculator.has_run())) {
      tell(Message::results);
    }
  }

  void tell(Message::Tag tag, std::string bytes = {}) {
    world_.send({0, tag, std::move(bytes)});
    last_told_ = elapsed_seconds();
  }

  World& world_;
  Backoff backoff_{20ms};
  std::string packed_inputs_;
  std::unique_ptr<Calculator> calculator_;  // from `begin` to `stop`
  bool computing_ = false, signal_passed_on_ = false;
  double last_told_ = 0;
  int exit_code_ = 0;
};

}  // namespace

int serve_master(World& world) { return Worker(world).run(); }

}  // namespace subray
