// Sources so small, or parameters so weak, that the information nearly vanishes.
#include <fmt/format.h>

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("information");

namespace {

// Each bound at the limit is infinite if it grows on the way there, and otherwise what it tends to.
void check_limit(const std::string& words, const std::string& key) {
  CAPTURE(words);
  const auto bounds_at = [&](double value) {
    const PointResult result = compute(fmt::format("{} {}={}", words, key, value));
    Array all = result.qcrb;
    for (const Vector& crb : result.crb) all = stacked(all, crb);
    return all;
  };
  const Array limit = bounds_at(0), close = bounds_at(1e-5), far = bounds_at(1e-4);
  for (Index i = 0; i < limit.size(); ++i) {
    CAPTURE(i);
    if (close[i] == infinity || close[i] > 5 * far[i]) {
      CHECK(limit[i] == infinity);
    } else {
      CHECK(limit[i] == near(close[i], 1e-3));
    }
  }
}

}  // namespace

TEST_CASE("the bounds at the end of a range are the limit of the bounds") {
  CHECK(compute("ellipse size=0 eccentricity=0.6 estimate=size,eccentricity").qcrb[0] ==
        near(1 / (pi * pi), 1e-12));
  const std::string measure = " measure=zernike:1-6,zernike,camera pixel=0.3 pixels=4";
  for (const std::string words :
       {"ellipse eccentricity=0.6 angle=0.3 estimate=size,eccentricity,angle",
        "ring inner=0.5 estimate=size,inner", "disk brightness=1-u*r^2 parameters.u=0.5 estimate=size,u",
        "pair fraction=0.3 estimate=size,fraction,x0", "pair fraction=0.3 x0=0.2 estimate=size,fraction",
        "disk x0=0.2 obstruction=0.3 estimate=size,x0"})
    check_limit(words + measure, "size");
  check_limit("ellipse size=0.4 estimate=size,eccentricity" + measure, "eccentricity");
  check_limit("ring size=0.4 estimate=size,inner" + measure, "inner");
}

TEST_CASE("a close pair's shares keep their information, wherever it stands") {
  for (const double size : {1e-40, 1e-19, 1e-14, 1e-8}) {
    CAPTURE(size);
    const PointResult pair = compute(
        fmt::format("pair size={} fraction=0.3 x0=0.3 estimate=fraction measure=zernike:1,direct", size));
    CHECK(pair.qfi(0, 0) == near(square(pi * size) / 0.21, 1e-9));
    // The share moves the centroid by the size, and the piston's amplitude is 2 J₁(x)/x there.
    const double x = two_pi * (0.3 - 0.2 * size), amplitude = 2 * std::cyl_bessel_j(1, x) / x;
    const double slope = two_pi * 2 * std::cyl_bessel_j(2, x) / x;
    CHECK(pair.cfi[0](0, 0) == near(4 * square(size * slope) / (1 - square(amplitude)), 1e-7));
    CHECK(pair.cfi[1](0, 0) == near(square(two_pi * size), 2e-5));
  }
}

TEST_CASE("a small source's profile and image follow their powers of the size") {
  for (const std::string words :
       {"disk brightness=1-u*r^2 parameters.u=0.5 estimate=u",
        "ellipse eccentricity=0.5 obstruction=0.2 brightness=1+u*x parameters.u=0.5 estimate=u"}) {
    CHECK(compute(words + " size=1e-16").qfi(0, 0) / 1e-32 ==
          near(compute(words + " size=1e-7").qfi(0, 0) / 1e-14, 1e-9));
  }
  const auto camera = [](double size) {
    return compute(fmt::format("disk size={} measure=camera pixel=0.3 pixels=4", size)).cfi[0](0, 0) /
           square(size);
  };
  CHECK(camera(1e-15) == near(camera(1e-5), 1e-7));
  const auto pinhole = [](double inner) {
    return compute(fmt::format("ring size=0.5 inner={} estimate=inner", inner)).qfi(0, 0) / square(inner);
  };
  CHECK(pinhole(1e-12) == near(pinhole(1e-6), 1e-9));
  CHECK(pinhole(0.01 - 1e-12) == near(pinhole(0.01), 1e-9));
}

TEST_CASE("information under the rounding fails, and is 0 only at size 0") {
  const std::string square = "polygon vertices=[[-1,-1],[1,-1],[1,1],[-1,1]] estimate=size,angle ";
  for (const char* size : {"size=1e-18", "size=1e-30"})
    CHECK(contains(refusal<PointError>([&] { compute(square + size); }), "too little to tell from rounding"));
  const PointResult point = compute(square + "size=0");
  CHECK(point.qcrb[0] == near(3 / (8 * pi * pi), 1e-12));
  CHECK(point.qcrb[1] == infinity);
}

TEST_CASE("a camera of vanishing pixels sees nothing") {
  CHECK(compute("disk size=0.3 measure=camera pixel=1e-300 pixels=3").crb[0][0] == infinity);
}

TEST_SUITE_END();

}  // namespace subray::test
