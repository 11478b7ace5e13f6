#include "subray/state.hpp"
#include "subray/subray.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("commands");

TEST_CASE("the installed function gives what the program does") {
  const Answer answer =
      subray::compute({.shape = "Line", .size = 0.5, .angle = 0.3, .x0 = 0.1, .measure = {"zernike:1-3"}});
  const PointResult result = compute("line size=0.5 angle=0.3 x0=0.1 measure=zernike:1-3");
  CHECK(answer.parameters == std::vector<std::string>{"size", "angle"});
  CHECK(answer.qfi[1][1] == result.qfi(1, 1));
  CHECK(answer.qcrb[0] == result.qcrb[0]);
  CHECK(answer.cfi[0][0][1] == near(result.cfi[0](0, 1), 1e-9));
  CHECK(answer.crb[0][1] == near(result.crb[0][1], 1e-9));
}

TEST_CASE("a bad query is an invalid argument") {
  for (const Query& query : std::vector<Query>{{.shape = "blob"},
                                               {.shape = "ring"},
                                               {.size = -1},
                                               {.size = not_a_number},
                                               {.size = 201},
                                               {.eccentricity = 0.5},
                                               {.x0 = not_a_number},
                                               {.estimate = {"inner"}},
                                               {.estimate = {"size", "a1"}},
                                               {.measure = {"camera"}},
                                               {.measure = {"modes:m.h5"}},
                                               {.tolerance = 0}}) {
    CHECK_THROWS_AS(subray::compute(query), std::invalid_argument);
  }
}

TEST_CASE("the installed state of a pair has its two eigenvalues, and its QFI") {
  const Dataset pair = subray::state({{"shape", "pair"}, {"size", 0.5}, {"psf_sigma", 1}});
  const LabelledArray &rho = pair["rho"], &derivative = pair["rho_derivative"];
  REQUIRE(derivative.shape == std::vector<int64_t>{1, 4, 4, 2});
  const auto light = [&](size_t i) { return rho.values[2 * 5 * i]; };
  CHECK(light(0) - light(1) == near(std::exp(-1.0 / 32), 1e-9));
  double qfi = 0;
  for (size_t k = 0; k < derivative.values.size(); ++k) {
    if (const double sum = light(k / 8) + light(k / 2 % 4); sum > 0)
      qfi += 2 * square(derivative.values[k]) / sum;
  }
  CHECK(qfi == near(0.25, 1e-9));
  CHECK_THROWS_AS(subray::state({{"shape", "pair"}, {"size", {0.5, 1.0}}}), std::invalid_argument);
}

TEST_SUITE_END();

}  // namespace subray::test
