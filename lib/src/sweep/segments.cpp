#include "sweep/segments.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

#include "sweep/cost.hpp"

namespace subray {
namespace {

constexpr int64_t coarse_pieces = 2048;
constexpr int64_t most_parts = 256;
constexpr double part_seconds = 0.02;
constexpr double blocks_per_shard = 32;

int64_t round_up(int64_t value, int64_t step) { return (value + step - 1) / step * step; }

class GridCutter {
 public:
  explicit GridCutter(const Grid& grid) : grid_(grid), point_(grid.base) {
    for (const Axis& axis : grid.axes) {
      if (!axis.role.in_eigenproblem) repeats_ *= static_cast<double>(axis.values.count());
      if (axis.values.count() > 1) run_ = axis.role.in_eigenproblem ? 1 : run_ * axis.values.count();
    }
  }

  // First into coarse pieces, then the dear ones into parts.
  void cut(int64_t pieces, std::vector<Segment>& segments) {
    const int64_t length = round_up((grid_.points + pieces - 1) / pieces, run_);
    for (int64_t first = 0; first < grid_.points; first += length) {
      const Range piece{first, std::min(length, grid_.points - first)};
      const Cost mean = sample(piece, 16);
      const bool together = mean.rest * static_cast<double>(run_) <= 4 * mean.eigenproblem;
      const int64_t grain = together ? run_ : 1;
      const double wanted = seconds(mean) * static_cast<double>(piece.count) / part_seconds;
      const auto parts = static_cast<int64_t>(std::clamp<double>(wanted, 1, most_parts));
      const int64_t step = round_up((piece.count + parts - 1) / parts, grain);
      for (int64_t at = first; at < piece.end(); at += step) {
        const Range part{at, std::min(step, piece.end() - at)};
        segments.push_back(
            {{grid_.first + at, part.count}, seconds(step >= piece.count ? mean : sample(part, 2)), grain});
      }
    }
  }

 private:
  double seconds(const Cost& cost) const { return cost.rest + cost.eigenproblem / repeats_; }

  // Steps of the golden ratio do not fall into step with an axis.
  Cost sample(Range range, int64_t most) {
    const int64_t count = std::min(most, range.count);
    Cost mean;
    for (int64_t i = 0; i < count; ++i) {
      phase_ = phase_ + 0.6180339887498949 - (phase_ >= 0.3819660112501051 ? 1 : 0);
      const auto spread = static_cast<int64_t>(phase_ * static_cast<double>(range.count));
      // The last bit of a value can move a point to another shard, and stored shards must stay what they are.
      grid_.move(point_, range.first + (count == range.count ? i : std::min(spread, range.count - 1)),
                 &AxisValues::unrounded);
      const Cost cost = point_cost(grid_, point_);
      mean.eigenproblem += cost.eigenproblem / static_cast<double>(count);
      mean.rest += cost.rest / static_cast<double>(count);
    }
    return mean;
  }

  const Grid& grid_;
  Point point_;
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
std::vector<Segment> cut_finer(const std::vector<Segment>& all, double most_cost) {
  std::vector<Segment> finer;
  for (const Segment& segment : all) {
    const auto parts = static_cast<int64_t>(std::ceil(whole_cost(segment) / most_cost));
    const int64_t step = round_up((segment.points.count + parts - 1) / parts, segment.grain);
    for (int64_t at = segment.points.first; at < segment.points.end(); at += step) {
      finer.push_back(
          {{at, std::min(step, segment.points.end() - at)}, segment.point_seconds, segment.grain});
    }
  }
  return finer;
}

}  // namespace

std::vector<Segment> segments_of(const Sweep& sweep) {
  std::vector<Segment> segments;
  const int64_t pieces = std::max<int64_t>(1, coarse_pieces / std::ssize(sweep.grids));
  for (const Grid& grid : sweep.grids) GridCutter(grid).cut(pieces, segments);
  return segments;
}

std::vector<Segment> segments_of(const std::vector<Segment>& all, Shard shard) {
  if (shard.count == 1) return all;
  double whole = 0;
  for (const Segment& segment : all) whole += whole_cost(segment);
  const double most_cost = whole / (blocks_per_shard * static_cast<double>(shard.count));
  const std::vector<Segment> segments = cut_finer(all, most_cost);

  struct Block {
    size_t first, end;
    double cost;
  };
  std::vector<Block> blocks;
  for (size_t i = 0; i < segments.size(); ++i) {
    if (blocks.empty() || blocks.back().cost + whole_cost(segments[i]) > most_cost)
      blocks.push_back({i, i, 0});
    ++blocks.back().end;
    blocks.back().cost += whole_cost(segments[i]);
  }

  // The dearest block goes to the shard with the least so far.
  std::ranges::stable_sort(blocks, std::greater(), &Block::cost);
  using Load = std::pair<double, int64_t>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (int64_t index = 0; index < shard.count; ++index) loads.emplace(0, index);
  std::vector<Segment> own;
  for (const Block& block : blocks) {
    const auto [load, index] = loads.top();
    loads.pop();
    loads.emplace(load + block.cost, index);
    for (size_t i = block.first; index == shard.index && i < block.end; ++i) own.push_back(segments[i]);
  }
  std::ranges::sort(own, {}, [](const Segment& segment) { return segment.points.first; });
  return own;
}

}  // namespace subray
