// The real Schedule, driven by events instead of ranks. Points take their measured time, not the predicted
// one.
#include <fmt/format.h>

#include <iostream>
#include <map>
#include <queue>

#include "probe.hpp"
#include "runtime/schedule/schedule.hpp"

namespace subray::probe {
namespace {

// As in cluster/: workers deliver this often, and an idle master looks for messages at least this often.
constexpr double delivery_interval = 0.4, master_pause = 2e-3;

struct Measured {
  double message = 0, point = 0;                  // the master's seconds
  std::vector<std::map<double, double>> by_size;  // for each grid, log size to log seconds

  explicit Measured(size_t grids) : by_size(grids) {
    std::cin >> message >> point;
    size_t grid = 0;
    for (double size = 0, seconds = 0; std::cin >> grid >> size >> seconds;) {
      by_size.at(grid)[std::log(size)] = std::log(seconds);
    }
  }

  double seconds(const Sweep& sweep, Range range) const {
    const size_t index = sweep.grid_of(range.first);
    const Grid& grid = sweep.grids[index];
    ParameterSet middle = grid.base;
    grid.move(middle, range.first - grid.first + range.count / 2);
    const double size = std::log(middle[size_key]);
    const auto above = by_size[index].upper_bound(size), below = std::prev(above);
    const double share = (size - below->first) / (above->first - below->first);
    return std::exp(std::lerp(below->second, above->second, share)) * static_cast<double>(range.count);
  }
};

struct Delivery {
  double time, points;
  bool asks;  // for the next batch

  bool operator>(const Delivery& other) const { return time > other.time; }
};

}  // namespace

void simulate(const Sweep& sweep, int ranks) {
  const Measured measured(sweep.grids.size());
  Schedule schedule(segments_of(sweep), {}, ranks);
  std::priority_queue<Delivery, std::vector<Delivery>, std::greater<>> inbox;
  for (int rank = 0; rank < ranks; ++rank) inbox.push({0, 0, true});
  double work = 0, now = 0, master_busy = 0;
  while (!inbox.empty()) {
    const Delivery delivery = inbox.top();
    inbox.pop();
    const double handling = measured.message + measured.point * delivery.points;
    now = (now < delivery.time ? delivery.time + master_pause / 2 : now) + handling;
    master_busy += handling;
    if (!delivery.asks) continue;
    double seconds = 0, points = 0;
    for (const Range range : schedule.next().ranges) {
      seconds += measured.seconds(sweep, range);
      points += static_cast<double>(range.count);
    }
    if (points == 0) continue;
    work += seconds;
    // A waiting worker's pauses grow. This errs high: it sleeps for as long again as it has waited.
    const double start = now + std::min(0.02, now - delivery.time);
    const auto parts = static_cast<int>(std::min(points, std::ceil(seconds / delivery_interval)));
    for (int part = 1; part <= parts; ++part) {
      inbox.push({start + seconds * part / parts, points / parts, part == parts});
    }
  }
  fmt::print("{} {} {}\n", work, now, master_busy / now);
}

}  // namespace subray::probe
