#include "cluster/attendance.hpp"

#include <algorithm>
#include <set>
#include <thread>

#include "cluster/stop.hpp"

namespace subray {
namespace {

// A pause that lasted longer was a suspension.
constexpr double longest_pause = 0.25;

// A roll call waits this long even for a rank that was silent before, and gives up a rank at this silence.
constexpr double shortest_roll_call = 1, roll_call_silence = 5;

}  // namespace

double pulse_seconds(int ranks) { return std::max(0.25, ranks / 4096.0); }

Attendance::Attendance(World& world)
    : world_(world), backoff_(std::chrono::milliseconds(world.size() > 1 ? 2 : 50)) {}

std::optional<Message> Attendance::listen(const Pause& pause) {
  const double start = elapsed_seconds();
  std::optional<Message> message = world_.receive();
  if (message) {
    last_heard_[message->rank] = listened_;
    // A bare sign of life does not announce more to come.
    if (message->tag != Message::results || !message->bytes.empty()) backoff_.reset();
    return message;
  }
  if (world_.receiving()) backoff_.reset();
  pause(backoff_.next());
  listened_ += std::min(elapsed_seconds() - start, longest_pause);
  return std::nullopt;
}

std::vector<int> Attendance::roll_call(const Message& order, Message::Tag answer,
                                       const std::function<void(const Message&)>& handle) {
  world_.send_to_workers(order.tag, order.bytes);
  std::set<int> awaited;
  for (int rank = 1; rank < world_.size(); ++rank) awaited.insert(rank);
  const double earliest_end = listened_ + shortest_roll_call,
               patience = roll_call_silence + pulse_seconds(world_.size());
  const auto may_answer = [&](int rank) { return listened_ < earliest_end || silence(rank) < patience; };
  while (std::ranges::any_of(awaited, may_answer)) {
    const std::optional<Message> message = listen([](auto pause) { std::this_thread::sleep_for(pause); });
    if (!message) continue;
    handle(*message);
    if (message->tag == answer) awaited.erase(message->rank);
  }
  return {awaited.begin(), awaited.end()};
}

}  // namespace subray
