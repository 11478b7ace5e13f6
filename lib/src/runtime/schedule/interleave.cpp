#include "runtime/schedule/interleave.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

namespace subray {
namespace {

// Each axis is cut into blocks of neighbouring values. One block of each axis makes a tile, and whole tiles
// are dealt to the shards.

// More tiles for each shard would hardly be fairer, and would fill every chunk of every shard's file.
constexpr int64_t ample_tiles = 64;
// With fewer tiles for each shard, equal times matter more than solving each eigenproblem only once.
constexpr int64_t fewest_tiles = 4;
// The most runs of points that a tile may be scattered into.
constexpr int64_t max_runs_in_tile = 256;

int64_t divide_up(int64_t value, int64_t divisor) { return (value + divisor - 1) / divisor; }

// By name, and not by the key's stage, which a later release may refine. These lists never change.
bool keeps_eigenproblem(const Grid& grid, const Axis& axis) {
  constexpr auto keys = std::to_array<std::string_view>(
      {"x0", "y0", "background", "crosstalk", "mode_sigma", "photons", "pixel"});
  constexpr std::array shaped_pupils{"telescope", "apertures", "spiders", "pupil", "aberration"};
  if (axis.name() != "angle") return std::ranges::count(keys, axis.name()) > 0;
  return std::ranges::none_of(shaped_pupils, [&](const char* key) { return grid.fixed_keys.contains(key); });
}

// The number of blocks of each axis.
std::vector<int64_t> count_blocks(const Grid& grid, int64_t shards) {
  std::vector<int64_t> blocks(grid.axes.size(), 1);
  int64_t tiles = 1, runs = 1;
  // As many blocks as are lacking or a few more, such that nearly all have the same length.
  const auto ample_blocks = [&](int64_t values) {
    return divide_up(values, std::max<int64_t>(1, values / divide_up(ample_tiles * shards, tiles)));
  };
  for (size_t k = 0; k < blocks.size() && runs <= max_runs_in_tile; ++k) {
    const int64_t values = grid.axes[k].values.count();
    if (keeps_eigenproblem(grid, grid.axes[k])) {
      runs *= values;
    } else {
      tiles *= blocks[k] = ample_blocks(values);
    }
  }
  // The number of shards that have to solve each eigenproblem. If all do, finer tiles cost nothing more.
  const bool all_solve = divide_up(fewest_tiles * shards, tiles) >= shards;
  for (size_t k = 0; k < blocks.size(); ++k) {
    const int64_t values = grid.axes[k].values.count();
    if (blocks[k] > 1) continue;
    tiles *= blocks[k] =
        all_solve ? ample_blocks(values) : std::min(values, divide_up(fewest_tiles * shards, tiles));
  }
  return blocks;
}

class GridDealer {
 public:
  GridDealer(const Grid& grid, int64_t shards) : grid_(grid), shards_(shards) {
    const std::vector<int64_t> blocks = count_blocks(grid, shards);
    int64_t stride = grid.points;
    for (size_t k = 0; k < blocks.size(); ++k) {
      const AxisValues& values = grid.axes[k].values;
      stride /= values.count();
      if (blocks[k] > 1) cuts_.push_back({values.count(), stride, places_by_value(values, blocks[k])});
    }
    if (!cuts_.empty()) innermost_ = cuts_.back();
    // The tiles are dealt in lines along the axis with the most blocks, since that divides most evenly.
    std::ranges::stable_sort(cuts_, std::greater(), &Cut::blocks);
    for (const Cut& cut : cuts_) tiles_ *= cut.blocks();
  }

  int64_t tiles() const { return tiles_; }

  // Adds the points of the shard that comes `seat` places after the one that gets the first tile.
  void deal(int64_t seat, PointSet& points) const {
    const Cut& cut = innermost_;
    for (int64_t row = 0; row < grid_.points; row += cut.values * cut.stride) {
      for (int64_t block = 0; block < cut.blocks(); ++block) {
        const int64_t first = row + cut.first_value(block) * cut.stride;
        if (seat_of(first) == seat)
          points.insert({grid_.first + first, row + cut.first_value(block + 1) * cut.stride - first});
      }
    }
  }

 private:
  struct Cut {
    int64_t values, stride;
    std::vector<int64_t> places;  // of each block in the order of dealing

    int64_t blocks() const { return std::ssize(places); }
    int64_t first_value(int64_t block) const { return divide_up(block * values, blocks()); }
    int64_t place_of(int64_t point) const { return places[point / stride % values * blocks() / values]; }
  };

  // The largest values are dealt first. They tend to be the dearest, and the last round may be incomplete.
  static std::vector<int64_t> places_by_value(const AxisValues& values, int64_t blocks) {
    std::vector<std::pair<double, int64_t>> order;
    order.reserve(blocks);
    for (int64_t block = 0; block < blocks; ++block)
      order.emplace_back(-values.unrounded(divide_up(block * values.count(), blocks)), block);
    std::ranges::sort(order);
    std::vector<int64_t> places(blocks);
    for (int64_t place = 0; place < blocks; ++place) places[order[place].second] = place;
    return places;
  }

  // Whole rounds of a line go forwards or backwards by the Thue-Morse sequence, which cancels a smooth trend
  // in the cost along the line.
  int64_t turn_in_line(int64_t place, int64_t length) const {
    const int64_t round = place / shards_;
    const bool backwards = std::popcount(static_cast<uint64_t>(round)) % 2 == 1 && round < length / shards_;
    return backwards ? (round + 1) * shards_ - 1 - place % shards_ : place;
  }

  // Plain turns would give a shard the same values of an axis again and again, wherever a line, a plane of
  // lines and so on ends together with a round. Each time that happens, the deal moves on by one seat.
  int64_t seat_of(int64_t point) const {
    int64_t turn = 0, span = 1;
    for (const Cut& cut : cuts_) {
      turn += span == 1 ? turn_in_line(cut.place_of(point), cut.blocks()) : span * cut.place_of(point);
      span *= cut.blocks();
    }
    int64_t seat = 0;
    for (auto cut = cuts_.rbegin(); cut != cuts_.rend() && span > cut->blocks(); ++cut) {
      span /= cut->blocks();
      const int64_t period = std::lcm(span, shards_);
      seat += turn / period;
      turn %= period;
    }
    return (seat + turn) % shards_;
  }

  const Grid& grid_;
  int64_t shards_, tiles_ = 1;
  std::vector<Cut> cuts_;
  Cut innermost_{1, grid_.points, {0}};
};

}  // namespace

PointSet interleaved_points(const Sweep& sweep, int64_t index, int64_t count) {
  PointSet points;
  // The deal goes on from grid to grid, and moves on by one seat where a grid ends together with a round.
  int64_t turns = 0, moves = 0;
  for (const Grid& grid : sweep.grids) {
    const GridDealer dealer(grid, count);
    dealer.deal((index + count - (turns + moves) % count) % count, points);
    turns += dealer.tiles();
    if (turns % count == 0) ++moves;
  }
  return points;
}

}  // namespace subray
