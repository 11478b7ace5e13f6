#include <fmt/format.h>

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("detect");

namespace {

std::string random_scene(Draws& draws, int trial) {
  const std::array<std::string, 5> sources{
      "line estimate=size,angle,x0", "disk estimate=size,y0", "pair fraction=0.3 estimate=size,fraction,x0",
      "ellipse eccentricity=0.7 estimate=a1,a2,angle", "ring inner=0.6 estimate=size,inner"};
  return fmt::format("{} size={} angle={} x0={} obstruction={}{} pixel={} pixels=7", sources.at(trial % 5),
                     draws.logarithmic(0.02, 0.8), draws.between(0, 3), draws.between(-0.2, 0.2),
                     trial % 2 == 0 ? 0 : draws.between(0, 0.5),
                     trial % 3 == 0 ? fmt::format(" waist={}", draws.between(0.3, 2)) : "",
                     draws.between(0.1, 0.6));
}

}  // namespace

TEST_CASE("no measurement beats the QFI, and no camera beats direct imaging") {
  Draws draws(8);
  for (int trial = 0; trial < 10; ++trial) {
    const std::string words =
        random_scene(draws, trial) + " measure=zernike:1-6,zernike,direct,camera tolerance=1e-4";
    CAPTURE(words);
    const PointResult result = compute(words);
    for (const Matrix& cfi : result.cfi) CHECK(margin(result.qfi, cfi, result.qfi) > -2e-4);
    CHECK(margin(result.cfi[2], result.cfi[3], result.qfi) > -2e-4);
  }
}

TEST_CASE("noise never helps") {
  Draws draws(9);
  for (int trial = 0; trial < 15; ++trial) {
    const std::string words = random_scene(draws, trial) + " measure=zernike:1-6,zernike:2,3,camera,zernike";
    CAPTURE(words);
    PointResult before = compute(words);
    for (const Matrix& cfi : before.cfi) CHECK(margin(before.qfi, cfi, before.qfi) > -1e-9);
    const double crosstalk = draws.logarithmic(1e-6, 0.2), background = draws.logarithmic(1e-8, 0.1);
    for (const std::string& noise :
         {fmt::format("crosstalk={}", crosstalk),
          fmt::format("crosstalk={} background={}", 2 * crosstalk, background),
          fmt::format("crosstalk={} background={} remainder=false", 2 * crosstalk, 3 * background)}) {
      const PointResult after = compute(fmt::format("{} {}", words, noise));
      for (size_t i = 0; i < 3; ++i) CHECK(margin(before.cfi[i], after.cfi[i], after.qfi) > -1e-9);
      CHECK(after.cfi[0].trace() < before.cfi[0].trace());
      CHECK(after.cfi[3] == before.cfi[3]);
      CHECK(after.probabilities == before.probabilities);
      before = after;
    }
  }
}

TEST_CASE("direct imaging locates a point as well as any measurement") {
  // Its amplitude is real, so F = 4 ∫ |∇h|²/2 = H. The tail converges as slowly as any.
  for (const std::string pupil : {"obstruction=0", "obstruction=0.3", "obstruction=0.137 waist=0.9"}) {
    const PointResult point =
        compute("points size=1 points=[[0,0]] estimate=x0,y0 angle=0.4 measure=direct " + pupil);
    CHECK(difference(point.cfi[0], point.qfi) < 1e-5);
  }
}

TEST_CASE("the information of a small disk's image is in proportion to its size") {
  CHECK(compute("disk size=0.01 measure=direct").cfi[0](0, 0) == near(0.5995308422710414, 1e-5));
  const double slope = compute("disk size=1e-4 measure=direct").cfi[0](0, 0) / 1e-4;
  CHECK(std::abs(compute("disk size=1e-6 measure=direct").cfi[0](0, 0) - slope * 1e-6) < 2e-7);
  CHECK(compute("disk size=0 measure=direct").crb[0][0] == infinity);
}

TEST_CASE("the round and the general image plane agree") {
  const PointResult round = compute("disk size=0.07 estimate=size,x0 measure=direct obstruction=0.2");
  const PointResult general =
      compute("boundary radius=1 size=0.07 estimate=size,x0 measure=direct obstruction=0.2");
  CHECK(difference(round, general) < 1e-5);
}

TEST_CASE("a camera's fast tiles agree with sums over each pixel") {
  for (const std::string words :
       {"ellipse size=0.3 eccentricity=0.6 angle=1 y0=0.3 pixel=0.2 pixels=45",
        "pair size=1e-4 pixel=0.01 pixels=130", "disk size=0.2 x0=1 pixel=9.5 pixels=2"}) {
    CAPTURE(words);
    CHECK(difference(compute(words + " measure=camera"), compute(words + " measure=camera tolerance=1e-12")) <
          1e-9);
  }
}

TEST_CASE("noise and placement share an eigenproblem, in any order") {
  const Sweep sweep = sweep_from(R"([[grid]]
    shape = "ring"
    size = 0.3
    x0 = [0, 0.1]
    background = [0, 1e-3]
    inner = [0.2, 0.5, 0.7]
    obstruction = [0, 0.3])");
  const Grid& grid = sweep.grids[0];
  Evaluator evaluator(grid.problem);
  ParameterSet point = grid.base;
  for (int64_t index = 0; index < grid.points; ++index) {
    grid.move(point, index);
    CHECK(difference(evaluator.evaluate(point), Evaluator(grid.problem).evaluate(point)) == 0);
  }
  CHECK(evaluator.eigenproblems_solved() == 6);
}

TEST_SUITE_END();

}  // namespace subray::test
