#include <thread>
#include <utility>

#include "cluster/calculator.hpp"
#include "cluster/ranks.hpp"
#include "formats/packing.hpp"

namespace subray {

void run_worker(World& world, const std::shared_ptr<const Sweep>& sweep) {
  using namespace std::chrono_literals;
  Calculator calculator(sweep);
  Backoff backoff(20ms);
  bool computing = false, signal_passed_on = false;
  while (true) {
    if (const std::optional<Message> message = world.receive()) {
      if (message->tag == Message::stop) break;
      std::vector<Range> batch;
      for (std::string_view bytes = message->bytes; !bytes.empty();) batch.push_back(unpack<Range>(bytes));
      calculator.start(std::move(batch));
      computing = true;
    }
    if (const char* name = stop_signal(); name != nullptr && !std::exchange(signal_passed_on, true)) {
      world.send({0, Message::signalled, name});
    }
    // One message at a time, so that a slow master slows the workers instead of filling their memory.
    if (world.sending()) {
      std::this_thread::sleep_for(std::min<std::chrono::microseconds>(backoff.next(), 2ms));
    } else if (calculator.wait(computing ? 20ms : backoff.next())) {
      Calculator::Delivery delivery = calculator.take();
      computing = !delivery.batch_done;
      world.send(
          {0, delivery.batch_done ? Message::batch_done : Message::results, std::move(delivery.records)});
      backoff.reset();
    }
  }
  world.send({0, Message::farewell, calculator.take().records});
  for (backoff.reset(); world.receive(), world.sending();) std::this_thread::sleep_for(backoff.next());
}

}  // namespace subray
