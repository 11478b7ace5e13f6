#include "runtime/schedule/schedule.hpp"

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("runtime");

namespace {

constexpr std::string_view mixed_sweep = R"(
  [[grid]]
  shape = "disk"
  size = { from = 0.01, to = 3, count = 100000 }
  [[grid]]
  shape = "ellipse"
  size = [1, 19, 3, 8, 7, 6, 5]
  eccentricity = [0.6, 0, 0.3]
  angle = [0, 1, 2])";

}  // namespace

TEST_CASE("a point set joins its runs") {
  PointSet set;
  for (const Range range : {Range{10, 5}, {0, 3}, {15, 1}, {20, 2}, {12, 9}}) set.insert(range);
  CHECK(set.size() == 15);
  CHECK(set.missing({1, 30}) == std::vector<Range>{{3, 7}, {22, 9}});
  CHECK(set.missing({11, 4}).empty());
}

TEST_CASE("the schedule gives each unfinished point once: some quick ones, the dearest, then batches") {
  const Sweep sweep = sweep_from(mixed_sweep);
  PointSet seen;
  seen.insert({500, 1000});
  Schedule schedule(segments_of(sweep), seen, 4);
  Batch batch = schedule.next();
  for (int rank = 0; rank < 4; ++rank, batch = schedule.next()) {
    CHECK(batch.seconds <= 0.25);
    for (const Range range : batch.ranges) seen.insert(range);
  }
  CHECK(seen.size() > 10'000);
  CHECK(sweep.grids[1].describe(batch.ranges[0].first - 100000) ==
        "ellipse, size = 19, eccentricity = 0.6, angle = 0");
  CHECK(batch.ranges[0].count == 3);
  int batches = 0;
  for (; !batch.ranges.empty(); batch = schedule.next(), ++batches) {
    for (const Range range : batch.ranges) {
      REQUIRE(seen.missing(range) == std::vector{range});
      seen.insert(range);
    }
  }
  CHECK(seen.size() == sweep.points);
  CHECK(batches < 300);
}

TEST_CASE("shards cover the sweep once") {
  const Sweep sweep = sweep_from(mixed_sweep);
  PointSet seen;
  int64_t points = 0;
  for (int64_t index = 0; index < 4; ++index) {
    for (const Segment& segment : segments_of(sweep, {index, 4})) {
      seen.insert(segment.points);
      points += segment.points.count;
    }
  }
  CHECK(points == sweep.points);
  CHECK(seen.size() == sweep.points);
}

TEST_SUITE_END();

}  // namespace subray::test
