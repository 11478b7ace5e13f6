#include "runtime/schedule/segments.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

#include "runtime/schedule/interleave.hpp"
#include "runtime/schedule/shard_weights.hpp"

namespace subray {
namespace {

// The cut into shards depends on these, and on every step below.
constexpr int64_t coarse_pieces = 2048;
constexpr int64_t max_parts = 256;
constexpr double part_seconds = 0.02;
constexpr double blocks_per_shard = 32;

int64_t round_up(int64_t value, int64_t step) { return (value + step - 1) / step * step; }

class GridCutter {
 public:
  // By the points' plans at these rates, or without rates by the shards' fixed weights.
  GridCutter(const Grid& grid, const std::optional<Rates>& rates) : grid_(grid), point_(grid.base) {
    if (rates) profile_.emplace(grid, *rates);
    for (const Axis& axis : grid.axes) {
      const bool shares = profile_ ? profile_->sharing_axes()[&axis - grid.axes.data()]
                                   : axis.key->stage >= Stage::orientation;
      if (shares) repeats_ *= static_cast<double>(axis.values.count());
      if (axis.values.count() > 1) run_ = shares ? run_ * axis.values.count() : 1;
    }
  }

  // First into coarse pieces, then the slow ones into parts.
  void cut(int64_t pieces, std::vector<Segment>& segments) {
    const int64_t length = round_up((grid_.points + pieces - 1) / pieces, run_);
    for (int64_t first = 0; first < grid_.points; first += length) {
      const Range piece{first, std::min(length, grid_.points - first)};
      const PointSeconds mean = sample(piece, 16);
      const bool together = mean.own * static_cast<double>(run_) <= 4 * mean.shared;
      const int64_t grain = together ? run_ : 1;
      const double wanted = seconds(mean) * static_cast<double>(piece.count) / part_seconds;
      const auto parts = static_cast<int64_t>(std::clamp<double>(wanted, 1, max_parts));
      const int64_t step = round_up((piece.count + parts - 1) / parts, grain);
      for (int64_t at = first; at < piece.end(); at += step) {
        const Range part{at, std::min(step, piece.end() - at)};
        segments.push_back(
            {{grid_.first + at, part.count}, seconds(step >= piece.count ? mean : sample(part, 2)), grain});
      }
    }
  }

 private:
  double seconds(const PointSeconds& cost) const { return cost.own + cost.shared / repeats_; }

  // Steps of the golden ratio do not fall into step with an axis.
  PointSeconds sample(Range range, int64_t most) {
    const int64_t count = std::min(most, range.count);
    PointSeconds mean;
    for (int64_t i = 0; i < count; ++i) {
      phase_ = phase_ + 0.6180339887498949 - (phase_ >= 0.3819660112501051 ? 1 : 0);
      const auto spread = static_cast<int64_t>(phase_ * static_cast<double>(range.count));
      const int64_t index = range.first + (count == range.count ? i : std::min(spread, range.count - 1));
      // The last bit of a value can move a point to another shard, and stored shards must stay what they are.
      if (!profile_) grid_.move(point_, index, &AxisValues::unrounded);
      const PointSeconds cost = profile_ ? profile_->at(index) : shard_weight(grid_, point_);
      mean.shared += cost.shared / static_cast<double>(count);
      mean.own += cost.own / static_cast<double>(count);
    }
    return mean;
  }

  const Grid& grid_;
  ParameterSet point_;
  std::optional<CostProfile> profile_;
  double repeats_ = 1;  // points with one eigenproblem
  int64_t run_ = 1;     // those of them that are neighbours
  double phase_ = 0.5;
};

// In whole nanoseconds a point: sums are exact, and every machine makes the same shards.
double whole_cost(const Segment& segment) {
  return std::ceil(static_cast<double>(static_cast<float>(segment.point_seconds)) * 1e9) *
         static_cast<double>(segment.points.count);
}

// So that even a cheap sweep has something for every shard.
std::vector<Segment> cut_finer(const std::vector<Segment>& all, double max_cost) {
  std::vector<Segment> finer;
  for (const Segment& segment : all) {
    const auto parts = static_cast<int64_t>(std::ceil(whole_cost(segment) / max_cost));
    const int64_t step = round_up((segment.points.count + parts - 1) / parts, segment.grain);
    for (int64_t at = segment.points.first; at < segment.points.end(); at += step) {
      finer.push_back(
          {{at, std::min(step, segment.points.end() - at)}, segment.point_seconds, segment.grain});
    }
  }
  return finer;
}

std::vector<Segment> cut_sweep(const Sweep& sweep, const std::optional<Rates>& rates) {
  std::vector<Segment> segments;
  const int64_t pieces = std::max<int64_t>(1, coarse_pieces / std::ssize(sweep.grids));
  for (const Grid& grid : sweep.grids) GridCutter(grid, rates).cut(pieces, segments);
  return segments;
}

PointSet others_by_weight(const Sweep& sweep, Shard shard) {
  const std::vector<Segment> all = cut_sweep(sweep, std::nullopt);
  double whole = 0;
  for (const Segment& segment : all) whole += whole_cost(segment);
  const double max_cost = whole / (blocks_per_shard * static_cast<double>(shard.count));
  const std::vector<Segment> segments = cut_finer(all, max_cost);

  struct Block {
    size_t first, end;
    double cost;
  };
  std::vector<Block> blocks;
  for (size_t i = 0; i < segments.size(); ++i) {
    if (blocks.empty() || blocks.back().cost + whole_cost(segments[i]) > max_cost)
      blocks.push_back({i, i, 0});
    ++blocks.back().end;
    blocks.back().cost += whole_cost(segments[i]);
  }

  // The slowest block goes to the shard with the least so far.
  std::ranges::stable_sort(blocks, std::greater(), &Block::cost);
  using Load = std::pair<double, int64_t>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (int64_t index = 0; index < shard.count; ++index) loads.emplace(0, index);
  PointSet others;
  for (const Block& block : blocks) {
    const auto [load, index] = loads.top();
    loads.pop();
    loads.emplace(load + block.cost, index);
    for (size_t i = block.first; index != shard.index && i < block.end; ++i)
      others.insert(segments[i].points);
  }
  return others;
}

PointSet other_shards(const Sweep& sweep, Shard shard) {
  if (shard.count == 1) return {};
  if (!shard.interleaved) return others_by_weight(sweep, shard);
  PointSet others;
  for (const Range gap : interleaved_points(sweep, shard.index, shard.count).missing({0, sweep.points}))
    others.insert(gap);
  return others;
}

}  // namespace

std::vector<Segment> segments_of(const Sweep& sweep) { return cut_sweep(sweep, Rates()); }

std::vector<Segment> segments_at(const Sweep& sweep, const Rates& rates) { return cut_sweep(sweep, rates); }

std::vector<Segment> segments_of(const Sweep& sweep, Shard shard) {
  const PointSet others = other_shards(sweep, shard);
  std::vector<Segment> own;
  for (const Segment& segment : segments_of(sweep)) {
    for (const Range range : others.missing(segment.points))
      own.push_back({range, segment.point_seconds, segment.grain});
  }
  return own;
}

}  // namespace subray
