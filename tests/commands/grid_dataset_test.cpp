#include <cstring>
#include <thread>

#include "base/cancel.hpp"
#include "commands/from_keywords.hpp"
#include "linalg/blas_runtime.hpp"
#include "pupil/kinds/point_spread.hpp"
#include "runtime/workers.hpp"
#include "subray/compute_grid.hpp"
#include "support.hpp"

namespace subray::test {
namespace {

bool same_bits(const Dataset& one, const Dataset& other) {
  return std::ranges::equal(one.arrays, other.arrays, [](const LabelledArray& a, const LabelledArray& b) {
    return a.name == b.name && a.shape == b.shape && a.labels == b.labels &&
           (a.name == "seconds" || std::ranges::equal(a.values, b.values, [](double x, double y) {
              return std::bit_cast<uint64_t>(x) == std::bit_cast<uint64_t>(y);
            }));
  });
}

Keywords range(double from, double to, int count) { return {{"from", from}, {"to", to}, {"count", count}}; }

struct Impatient {};

}  // namespace

TEST_SUITE_BEGIN("commands");

TEST_CASE("a grid's arrays are labelled, and hold what one point gives") {
  const Dataset data =
      compute_grid({{"shape", "line"}, {"size", {0.5, 1}}, {"angle", 0.3}, {"measure", {"zernike:1-3"}}});
  const PointResult point = compute("line size=1 angle=0.3 measure=zernike:1-3");
  CHECK(data["cfi"].dimensions == std::vector<std::string>{"size", "measurement", "parameter", "parameter2"});
  CHECK(data["cfi"].shape == std::vector<int64_t>{2, 1, 2, 2});
  CHECK(data["cfi"].values[7] == near(point.cfi[0](1, 1), 1e-12));
  CHECK(data["qfi"].values[4] == near(point.qfi(0, 0), 1e-12));
  CHECK(data["parameter"].labels == std::vector<std::string>{"size", "angle"});
  CHECK(data["size"].units == "lambda/R");
  CHECK(data["angle"].shape.empty());
  CHECK(data.warnings.empty());
  CHECK_THROWS_AS(data["qfy"], std::out_of_range);
  CHECK(compute_grid({{"shape", "disk"}, {"size", 1}, {"measure", {}}}).find("measurement") == nullptr);
}

// Under the thread sanitizer, this is what shows that threads share nothing that changes.
TEST_CASE("any number of threads gives the same bits") {
  const std::vector<Keywords> grids{
      {{"shape", "disk"}, {"size", range(0, 1, 3000)}},
      {{"shape", "ellipse"},
       {"size", range(0.1, 1, 6)},
       {"eccentricity", 0.6},
       {"obstruction", {0, 0.2}},
       {"angle", {0, 1}}},
      {{"shape", "disk"},
       {"size", range(0.1, 1, 6)},
       {"brightness", "1 - u*r"},
       {"parameters", Keywords{{"u", {0.5, 2}}}}},
      {{"shape", "image"}, {"size", range(0.1, 0.5, 8)}, {"file", {{1, 2}, {0, 3}}}},
      {{"shape", "pair"},
       {"size", range(0.1, 0.5, 8)},
       {"measure", {"direct", "camera", "parity"}},
       {"pixel", 0.3},
       {"pixels", 8},
       {"waist", 0.8}},
      {{"shape", "disk"},
       {"size", range(0.1, 0.4, 8)},
       {"measure", "zernike:1-3"},
       {"photons", 1000},
       {"trials", 300},
       {"search", Keywords{{"size", {0, 0.5}}}}}};
  for (const Keywords& keys : grids) {
    const Dataset alone = compute_grid(keys, {.threads = 1});
    CHECK(alone["status"].values[0] == 1);
    CHECK(same_bits(compute_grid(keys, {.threads = 4}), alone));
  }
}

TEST_CASE("several callers at once leave the BLAS's threads as they were") {
  const int former = blas_threads();
  const Keywords keys{{"shape", "ring"}, {"inner", 0.5}, {"size", range(0.1, 2, 40)}};
  Dataset theirs;
  std::thread other([&] { theirs = compute_grid(keys, {.threads = 2}); });
  const Dataset ours = compute_grid(keys, {.threads = 2});
  other.join();
  CHECK(same_bits(ours, theirs));
  CHECK(blas_threads() == former);
}

TEST_CASE("every worker has one BLAS thread, whatever its caller has") {
  set_blas_threads(2);
  const auto counts = std::make_shared<std::array<int, 3>>();
  run_workers(3, [counts](int worker) { (*counts)[worker] = blas_threads(); }, {});
  set_blas_threads(1);
  CHECK(*counts == std::array{1, 1, 1});
}

TEST_CASE("threads can share a round pupil and its tables") {
  const auto light_of = [](const RoundPupil& pupil, int order) {
    PointSpread spread = pupil.point_spread();
    const double radius = order;
    double value = 0, slope = 0;
    spread.extend(radius);
    spread.evaluate(&radius, 1, &value, &slope);
    return value + pupil.map(order % 3, order)->sum();
  };
  const auto shared = std::make_shared<const RoundPupil>(RoundProfile{0.3, 0.8});
  const auto found = std::make_shared<Matrix>(12, 4);
  run_workers(4,
              [=](int worker) {
                for (int i = 0; i < found->rows(); ++i)
                  (*found)(i, worker) = light_of(*shared, 4 + (i + 3 * worker) % 12);
              },
              {});
  for (int worker = 0; worker < found->cols(); ++worker) {
    for (int i = 0; i < found->rows(); ++i)
      CHECK((*found)(i, worker) == light_of(RoundPupil(shared->shape()), 4 + (i + 3 * worker) % 12));
  }
}

TEST_CASE("failed points are NaN, with their reason and one warning") {
  const Dataset data = compute_grid({{"shape", "disk"},
                                     {"size", 1},
                                     {"brightness", "1 - u*r"},
                                     {"parameters", Keywords{{"u", {0, 2, 3}}}}});
  CHECK(data["status"].values == std::vector<double>{1, 2, 2});
  CHECK(std::isnan(data["qfi"].values.back()));
  CHECK(data["failure"].values[1] == 1);
  REQUIRE(data.warnings.size() == 1);
  CHECK(
      data.warnings[0].starts_with("2 of 3 points failed, and are NaN: " + data["failure_reason"].labels[1]));
}

TEST_CASE("progress ends at the total, and an exception from it cancels") {
  std::pair<int64_t, int64_t> last;
  compute_grid({{"shape", "disk"}, {"size", range(0, 1, 7)}},
               {.progress = [&](int64_t finished, int64_t total) {
                 last = {finished, total};
               }});
  CHECK(last == std::pair<int64_t, int64_t>(7, 7));
  const Keywords endless{{"shape", "disk"}, {"size", 0.2},   {"measure", "zernike:1-3"},
                         {"photons", 100},  {"trials", 1e9}, {"search", Keywords{{"size", {0, 0.5}}}}};
  const auto give_up = [](int64_t /*finished*/, int64_t total) {
    if (total > 0) throw Impatient();
  };
  CHECK_THROWS_AS(compute_grid(endless, {.progress = give_up}), Impatient);
}

TEST_CASE("one worker's exception ends the others") {
  const auto work = [](int worker) {
    if (worker == 2) throw PointError("broken");
    for (;; std::this_thread::yield()) stop_if_cancelled();
  };
  CHECK_THROWS_WITH_AS(run_workers(3, work, {}), "broken", PointError);
}

TEST_CASE("a mode file's contents are a sorter that reaches the QFI") {
  const Dataset modes = modes_from(Keywords{{"shape", "disk"}, {"size", 0.5}}, 9, {});
  const Dataset data = compute_grid({{"shape", "disk"}, {"size", 0.5}, {"measure", modes}});
  CHECK(data["cfi"].values[0] == near(modes["qfi"].values[0], 1e-6));
}

TEST_CASE("instruments are nested tables, and a matrix is a mask's image") {
  const Keywords perfect{{"kind", "perfect"}, {"order", 2}};
  const Keywords half_dark{{"kind", "mask"}, {"amplitude", {{1, 0}, {0, 1}}}};
  const Keywords nuller{{"measure", "total"}, {"optics", std::vector{perfect}}};
  const Keywords masked{{"measure", "total"}, {"share", 0.25}, {"optics", std::vector{half_dark}}};
  const Dataset data =
      compute_grid({{"shape", "point"},
                    {"x0", 0.2},
                    {"estimate", "x0"},
                    {"instruments", Keywords{{"nuller", nuller}, {"both", std::vector{nuller, masked}}}}});
  const double phase = 2 * pi * 0.2, passed = 1 - square(2 * std::cyl_bessel_j(1, phase) / phase);
  CHECK(data["measurement"].labels == std::vector<std::string>{"nuller", "both"});
  CHECK(data["throughput"].values[0] == near(passed, 1e-9));
  CHECK(data["throughput"].values[1] == near(0.75 * passed + 0.25 / 2, 1e-9));
}

TEST_CASE("bad keys are an invalid argument that names the key") {
  for (const auto& bad : Keywords{{"sise", 1},
                                  {"angle", std::complex(1.0, 1.0)},
                                  {"x0", Argument::array({3}, {1, 2})},
                                  {"name", {{1, 2}, {3, 4}}},
                                  {"y0", Dataset()},
                                  {"measure", Dataset()},
                                  {"crosstalk", {{1, 1}, {1, 1}}}}) {
    CHECK_THROWS_WITH_AS(compute_grid({{"shape", "disk"}, {"size", 1}, bad}),
                         doctest::Contains((bad.first + ": ").c_str()), std::invalid_argument);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
