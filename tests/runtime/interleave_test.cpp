#include <fmt/format.h>

#include <set>
#include <utility>

#include "runtime/schedule/segments.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("runtime");

namespace {

// The shard of each point, which must be in exactly one.
std::vector<int64_t> interleaved_shards(const Sweep& sweep, int64_t count) {
  std::vector<int64_t> shards(sweep.points, -1);
  int64_t dealt = 0;
  for (int64_t index = 0; index < count; ++index) {
    for (const Segment& segment : segments_of(sweep, {index, count, true})) {
      std::fill_n(shards.begin() + segment.points.first, segment.points.count, index);
      dealt += segment.points.count;
    }
  }
  REQUIRE(dealt == sweep.points);
  REQUIRE(std::ranges::count(shards, -1) == 0);
  return shards;
}

// The largest load over the mean.
template <class CostOf>
double imbalance(const std::vector<int64_t>& shards, int64_t count, const CostOf& cost_of) {
  std::vector<double> loads(count);
  double sum = 0;
  for (int64_t point = 0; point < std::ssize(shards); ++point) {
    loads[shards[point]] += cost_of(point);
    sum += cost_of(point);
  }
  return std::ranges::max(loads) * static_cast<double>(count) / sum;
}

std::string range_of(std::string_view key, int64_t count) {
  return fmt::format("{} = {{ from = 0.1, to = 0.5, count = {} }}\n", key, count);
}

}  // namespace

TEST_CASE(
    "interleaved shards get equal shares of each value of each axis, whatever factors the lengths share") {
  for (const int64_t count : {2, 3, 4, 6}) {
    for (const std::array<int64_t, 3> lengths :
         {std::array<int64_t, 3>{4, 4, 4}, {12, 2, 6}, {2, 12, 3}, {6, 6, 6}, {3, 4, 12}, {7, 5, 9}}) {
      const Sweep sweep =
          sweep_from("[[grid]]\nshape = 'ellipse'\n" + range_of("size", lengths[0]) +
                     range_of("eccentricity", lengths[1]) + range_of("obstruction", lengths[2]));
      const std::vector<int64_t> shards = interleaved_shards(sweep, count);
      int64_t stride = sweep.points;
      for (const int64_t length : lengths) {
        stride /= length;
        for (int64_t dear = 0; dear < length; ++dear) {
          std::vector<int64_t> shares(count);
          for (int64_t point = 0; point < sweep.points; ++point)
            shares[shards[point]] += point / stride % length == dear ? 1 : 0;
          // If the longest axis divides among the shards, the shares of the other axes are exactly equal.
          const int64_t fair = (sweep.points / length + count - 1) / count;
          const bool divides = std::ranges::max(lengths) % count == 0 && length < std::ranges::max(lengths);
          CHECK(std::ranges::max(shares) <= (divides ? fair : fair + 2));
        }
      }
    }
  }
}

TEST_CASE("interleaved shards balance a cost that rises steeply, also along an unsorted list") {
  for (const char* sizes : {"{ from = 1, to = 20, count = 40 }", "{ from = 20, to = 1, count = 5003 }",
                            "[20, 1, 2, 3, 19, 4, 5, 6, 18, 7, 8, 9, 17, 10, 11, 12, 16, 13, 14, 15]"}) {
    const Sweep sweep = sweep_from(fmt::format("[[grid]]\nshape = 'disk'\nsize = {}", sizes));
    const auto cube = [&](int64_t point) { return std::pow(sweep.grids[0].axes[0].values[point], 3); };
    CHECK(imbalance(interleaved_shards(sweep, 4), 4, cube) < 1.1);
  }
}

TEST_CASE("interleaved shards share out grids of one point, of which every other one is dear") {
  std::string text;
  for (int grid = 0; grid < 16; ++grid)
    text += fmt::format("[[grid]]\nname = 'g{}'\nshape = 'disk'\nsize = 1\n", grid);
  CHECK(imbalance(interleaved_shards(sweep_from(text), 4), 4,
                  [](int64_t point) { return point % 2 == 0 ? 1.0 : 0.0; }) == 1);
}

TEST_CASE("points with one eigenproblem stay in one interleaved shard, unless there are few eigenproblems") {
  for (const auto& [sizes, solved] :
       {std::pair(8, 16), std::pair(4, 16), std::pair(2, 16), std::pair(100, 200)}) {
    // In the order of the axes, the angle lies between the two that change the eigenproblem.
    const Sweep sweep = sweep_from("[[grid]]\nshape = 'line'\nobstruction = [0, 0.2]\n" +
                                   range_of("size", sizes) + range_of("angle", 12));
    const std::vector<int64_t> shards = interleaved_shards(sweep, 4);
    std::set<std::array<int64_t, 3>> eigenproblems;
    for (int64_t point = 0; point < sweep.points; ++point)
      eigenproblems.insert({shards[point], point / 24, point % 2});
    CHECK(std::ssize(eigenproblems) == solved);
    CHECK(imbalance(shards, 4, [](int64_t /*point*/) { return 1.0; }) == 1);
  }
}

TEST_CASE("an interleaved shard of a huge sweep has few runs of points") {
  for (const std::string& axes :
       {range_of("size", 100'000'000),
        range_of("size", 20) + range_of("x0", 1'000'000) + range_of("obstruction", 2)}) {
    const Sweep sweep = sweep_from("[[grid]]\nshape = 'disk'\n" + axes);
    int64_t runs = 0, end = -1, points = 0;
    for (const Segment& segment : segments_of(sweep, {3, 10, true})) {
      runs += segment.points.first == std::exchange(end, segment.points.end()) ? 0 : 1;
      points += segment.points.count;
    }
    CHECK(runs <= 128);
    CHECK(std::abs(10 * points - sweep.points) < sweep.points / 50);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
