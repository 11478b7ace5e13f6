// Plans and shards, with stored measurements from the machine of docs/performance.md. Nothing is timed here.
#include "runtime/forecast/table_time.hpp"
#include "runtime/forecast/trial.hpp"
#include "runtime/schedule/memory.hpp"
#include "runtime/schedule/segments.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("runtime");

namespace {

// By size, in logarithms between the measured ones.
double measured_seconds(const std::map<double, double>& table, double size) {
  const auto above = table.upper_bound(size), below = std::prev(above);
  const double share = std::log(size / below->first) / std::log(above->first / below->first);
  return below->second * std::pow(above->second / below->second, share);
}

}  // namespace

TEST_CASE("the plan of a wide scene does not grow with its width, and names a limit that it must meet") {
  const auto plan_of = [](const std::string& words) {
    const Grid grid = grid_from("pair telescope=jwst " + words);
    return PointSolver(grid).plan(grid.base);
  };
  const PointPlan near = plan_of("size=20 measure=zernike:1-3"), far = plan_of("size=90 measure=zernike:1-3");
  CHECK(far.failure.empty());
  CHECK((far.shared + far.own).operations() == (near.shared + near.own).operations());
  CHECK(contains(plan_of("size=90").failure, "past the limit of order 128"));
  const Grid large = grid_from("disk size=25 telescope=hubble");
  CHECK(PointSolver(large).plan(large.base).failure.empty());
  CHECK(contains(refusal<PointError>([] { compute("pair telescope=jwst size=90"); }),
                 plan_of("size=90").failure));
}

TEST_CASE("a profile gives each point about the time of its own plan") {
  const Sweep sweep = sweep_from(R"([[grid]]
    shape = "ellipse"
    size = { from = 0.5, to = 12, count = 40 }
    eccentricity = [0.3, 0.8, 0.6])");
  const Grid& grid = sweep.grids[0];
  const CostProfile profile(grid);
  for (int64_t index = 0; index < grid.points; index += 7) {
    const PointPlan plan = PointSolver(grid).plan(point_with(grid, axis_values(grid, index)));
    CHECK(std::abs(std::log2(profile.at(index).shared / Rates().seconds(plan.shared.work))) < 1.5);
  }
  CHECK(corners_of(grid) == std::vector<int64_t>{118, 1, 117, 0});
}

TEST_CASE("a reduced copy shrinks both hypotheses") {
  const auto operations = [](const char* words, double scale) {
    const Grid grid = grid_from(words);
    return PointSolver(grid).plan(Reduction{scale}.of(grid.base)).own.operations();
  };
  CHECK(operations("disk size=2 versus.size=8", 0.25) == operations("disk size=0.5 versus.size=2", 1));
}

TEST_CASE("shards take about the same measured time") {
  const std::vector<std::map<double, double>> tables{
      {{0.03, 8.1e-6}, {0.25, 1e-5}, {1, 2.1e-5}, {3, 5.6e-5}, {10, 3.2e-4}, {30, 0.0046}, {100, 0.11}},
      {{0.25, 5.8e-5}, {2, 0.0013}, {6, 0.046}, {14, 1.4}}};
  const Sweep sweep = sweep_from(R"(
    [[grid]]
    shape = "disk"
    size = { from = 0.05, to = 60, count = 10000 }
    [[grid]]
    shape = "ellipse"
    size = { from = 0.3, to = 13, count = 400 }
    eccentricity = 0.6)");
  std::vector<double> loads(4);
  for (int64_t index = 0; index < 4; ++index) {
    for (const Segment& segment : segments_of(sweep, {index, 4})) {
      const size_t which = sweep.grid_of(segment.points.first);
      const Grid& grid = sweep.grids[which];
      ParameterSet point = grid.base;
      for (int64_t at = segment.points.first; at < segment.points.end(); ++at) {
        grid.move(point, at - grid.first);
        loads[index] += measured_seconds(tables[which], point[size_key]);
      }
    }
  }
  CHECK(std::ranges::max(loads) < 1.1 * std::ranges::min(loads));
}

TEST_CASE("each different table of a sweep counts once for each pupil") {
  TableTime tables;
  for (const double planned : {0.0, 1.5, 1.5, 1.51, 3.0, 6.0}) tables.add_plan(planned);
  CHECK(tables.seconds(1) == near(10.5, 1e-12));
  tables.add_trial(6, 9);
  tables.add_trial(6, 0);
  CHECK(tables.seconds(1) == near(1.5 * 10.5, 1e-12));
  CHECK(tables.seconds(4) == near(6 * 10.5, 1e-12));
}

TEST_CASE("the set-up that a first trial pays for does not multiply the other tables") {
  TableTime tables;
  tables.add_plan(0.1);
  tables.add_trial(1e-5, 0.02);
  CHECK(tables.seconds(1) == near(0.02 + 2 * 0.1, 1e-12));
}

TEST_SUITE_END();

}  // namespace subray::test
