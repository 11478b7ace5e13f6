// The cost model against stored measurements, which tests/bench/cost.py took on the machine of
// docs/performance.md. Nothing is timed here.
#include "grid/point_solver.hpp"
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

TEST_CASE("planned times follow measured ones, up to the speed of the machine that the rates are from") {
  const std::vector<std::pair<std::string, double>> cases{
      {"shape = 'disk'\nsize = 0.6", 4.4e-6},
      {"shape = 'disk'\nsize = 55", 0.0022},
      {"shape = 'line'\nsize = 90", 0.014},
      {"shape = 'ellipse'\nsize = 8\neccentricity = 0.5", 0.087},
      {"shape = 'ellipse'\nsize = 1.5\neccentricity = 0.7\ntolerance = 1e-12", 6.1e-4},
      {"shape = 'gaussian'\nsize = 1.2", 0.021},
      {"shape = 'boundary'\nsize = 2\nradius = '1 + 0.1*cos(4*theta)'", 0.0022},
      {"shape = 'line'\nsize = 70\nobstruction = 0.2", 0.03},
      {"shape = 'disk'\nsize = 30\nobstruction = 0.2", 0.03},
      {"shape = 'ellipse'\nsize = 2.5\neccentricity = 0.8\nobstruction = 0.3", 0.0058},
      {"shape = 'ellipse'\nsize = 1\neccentricity = 0.7\ny0 = 12", 3.8e-4},
      {"shape = 'disk'\nsize = 0.8\nmeasure = ['direct']", 0.0011},
      {"shape = 'line'\nsize = 2\nmeasure = ['camera']\npixel = 0.3\npixels = 100", 0.0034},
      {"shape = 'disk'\nsize = 0.35\nmeasure = ['zernike:1-6']\nphotons = 1e4\ntrials = 3000\n"
       "search = { size = [0, 0.8] }",
       0.086}};
  std::vector<double> logs;
  double mean = 0;
  for (const auto& [keys, seconds] : cases) {
    logs.push_back(std::log2(segments_of(sweep_from("[[grid]]\n" + keys))[0].seconds() / seconds));
    mean += logs.back() / static_cast<double>(cases.size());
  }
  CHECK(std::abs(mean) < 2);
  for (size_t i = 0; i < cases.size(); ++i) CHECK_MESSAGE(std::abs(logs[i] - mean) < 1, cases[i].first);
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

TEST_SUITE_END();

}  // namespace subray::test
