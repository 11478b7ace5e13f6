#include <fmt/format.h>

#include "detect/image/intensity_minima.hpp"
#include "math/kronrod.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("detect");

namespace {

double direct_information(const std::string& words) {
  return compute(words + " measure=direct").cfi[0](0, 0);
}

}  // namespace

TEST_CASE("the error of a narrow valley is found, wherever it lies between the nodes") {
  // I = sin²(πx) + b, and ∂I is its slope. Over a period, (∂I)²/I then has a closed form.
  const KronrodRule& rule = kronrod_rule();
  Draws draws(31);
  for (int trial = 0; trial < 200; ++trial) {
    const double dark = draws.logarithmic(1e-8, 3e-3), valley = draws.between(0.1, 0.9), start = 1e6;
    CAPTURE(dark);
    CAPTURE(valley);
    ImageLanes radii = {};
    Matrix light = Matrix::Ones(image_lanes, 2);
    double sum = 0, between_rules = 0;
    for (Index k = 0; k < rule.nodes.size(); ++k) {
      const double x = (1 + rule.nodes[k]) / 2;
      radii[k] = start + x;
      light(k, 0) = square(std::sin(pi * (x - valley))) + dark;
      light(k, 1) = pi * std::sin(two_pi * (x - valley));
      const double integrand = square(light(k, 1)) / light(k, 0);
      sum += rule.weights[k] / 2 * integrand;
      between_rules += rule.differences[k] / 2 * integrand;
    }
    const double exact = 2 * square(pi) * square(std::sqrt(1 + dark) - std::sqrt(dark));
    Array error = Array::Zero(1);
    add_minimum_errors({0, 0, start, start + 1}, radii, light, 1 / start, error);
    CHECK(std::max(error[0], std::abs(between_rules)) > 0.85 * std::abs(sum - exact));
    // No more than the area of this valley, and of one whose width is a 25th of the nodes' spacing.
    CHECK(error[0] < 4 * square(pi) * (std::sqrt(dark) + pi * 0.004));
  }
}

TEST_CASE("direct imaging finds the dark rings that only a faint companion lights") {
  // By tanh-sinh rules in polar coordinates about the bright star, between the zeros of both stars' images.
  CHECK(direct_information("pair size=2.01 fraction=1e-3 obstruction=0.14") == near(9.9171858, 2e-6));
  CHECK(direct_information("pair size=1.74 fraction=1e-2") == near(9.3989533, 2e-6));
  CHECK(direct_information("pair size=0.5 fraction=1e-3") == near(9.5598842, 2e-6));
  CHECK(direct_information("pair size=1.3 fraction=1e-4 estimate=fraction") == near(794.87742, 1e-5));
  CHECK(direct_information("pair size=0.7 fraction=1e-7") == near(9.8658205, 2e-6));
  CHECK(direct_information("pair size=10 fraction=1e-2") == near(9.766377, 1e-5));
}

TEST_CASE("direct imaging holds loose tolerances too") {
  Draws draws(32);
  for (int trial = 0; trial < 12; ++trial) {
    const std::string words =
        fmt::format("pair size={} fraction={} obstruction={} measure=direct", draws.logarithmic(0.05, 2),
                    draws.logarithmic(1e-6, 0.5), trial % 3 == 0 ? draws.between(0.1, 0.6) : 0);
    const double tolerance = draws.logarithmic(1e-4, 1e-2);
    CAPTURE(words);
    CHECK(difference(compute(fmt::format("{} tolerance={}", words, tolerance)), compute(words)) < tolerance);
  }
}

TEST_CASE("direct imaging follows the tail as far as a small obstruction's own image") {
  // By convolving along the radius out to 6000 λ/R, with NumPy.
  CHECK(direct_information("gaussian size=0.18 obstruction=0.0018") == near(15.8638774, 3e-6));
}

TEST_CASE("direct imaging on shells follows the beats behind an obstruction") {
  const std::string words = "disk size=0.3 obstruction=0.3";
  CHECK(direct_information(words + " aberration.Z6=1e-12") == near(direct_information(words), 1e-3));
}

TEST_CASE("direct imaging allows for the light that gaps scatter beyond its shells") {
  // The pupil is the same after a half turn, so the amplitude is real and F = H.
  for (const char* covers : {"", " spiders={count=2,width=0.05,angle=0.3}"}) {
    const PointResult point = compute(fmt::format(
        "point estimate=x0,y0 apertures=[{{shape='hexagons',rings=1,side=0.37,gap=0.004}}]{} measure=direct",
        covers));
    CHECK(difference(point.cfi[0], point.qfi) < 1e-3);
  }
}

TEST_CASE("the spikes of a source tell what its shells tell" * too_slow_for_sanitizers()) {
  // A faint sky leaves the point to the shells, which reach past the light of gaps this wide.
  const std::string words =
      "pair size=0.5 fraction=0.3 angle=0.4 estimate=size,angle,fraction measure=direct "
      "apertures=[{shape='hexagons',rings=1,side=0.35,gap=0.03}]";
  CHECK(difference(compute(words), compute(words + " sky=1e-30 tolerance=2e-3")) < 2e-3);
}

TEST_SUITE_END();

}  // namespace subray::test
