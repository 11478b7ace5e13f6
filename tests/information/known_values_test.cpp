#include <fmt/format.h>

#include "information/bounds.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("information");

TEST_CASE("small sources reach their limits, and size 0 is the limit") {
  for (const double size : {0.0, 1e-300, 1e-30, 1e-10, 1e-7}) {
    CAPTURE(size);
    const PointResult line = compute(fmt::format("line size={} angle=0.3", size));
    CHECK(line.qfi(0, 0) == near(pi * pi / 3, 1e-12));
    CHECK(line.cfi[0](0, 0) == near(pi * pi / 3, 1e-12));
    CHECK(std::abs(line.qfi(1, 1) - square(pi * size) / 3) <= 1e-12 * square(size));
    CHECK(compute(fmt::format("disk size={}", size)).qfi(0, 0) == near(2 * pi * pi, 1e-12));
    const PointResult ellipse = compute(fmt::format("ellipse size={} eccentricity=0.8", size));
    CHECK(difference(ellipse.qfi, pi * pi * Matrix::Identity(2, 2)) < 1e-12);
  }
  const PointResult point = compute("line size=0");
  CHECK(point.qcrb[0] == near(3 / (pi * pi), 1e-12));
  CHECK(point.qcrb[1] == infinity);
  CHECK(point.eigenvalues[1] == 0);
}

TEST_CASE("large disks") {
  const PointResult disk = compute("disk size=100 tolerance=1e-12 measure=");
  CHECK(std::abs(disk.qfi(0, 0) / 0.093991800899557 - 1) <= disk.qfi_error);
  CHECK(disk.qfi_error <= 1e-12);
  CHECK(disk.eigenvalues[9] == near(1 / square(100 * pi), 1e-12));
}

TEST_CASE("the disk's eigenvalues are Greengard and Serkh's") {
  const auto values = [](double c) {
    return Vector(compute(fmt::format("disk size={} tolerance=1e-12", c / two_pi)).eigenvalues * c * c / 4);
  };
  CHECK(values(1)[0] == near(0.22111486365, 1e-10));
  CHECK(values(1)[2] == near(1.3986166700e-2, 1e-10));
  CHECK(values(1)[5] == near(1.0829814060e-4, 1e-9));
  CHECK(values(2)[0] == near(0.62963043126, 1e-10));
  CHECK(values(2)[1] == near(0.16123182949, 1e-10));
  CHECK(values(2)[5] == near(6.7214482949e-3, 1e-10));
  CHECK(values(10)[0] == near(0.99999952345, 1e-10));
  CHECK(values(10)[1] == near(0.99998309136, 1e-10));
  CHECK(values(10)[5] == near(0.99947791412, 1e-10));
}

TEST_CASE("the paper's errors are mended") {
  for (const double length : {0.2, 3.0, 40.0}) {
    const PointResult line = compute(fmt::format("line size={} angle=0.7", length));
    CHECK(line.qfi(1, 1) == near(square(pi * length) / 3, 1e-9));
    CHECK(line.cfi[3](1, 1) == near(square(pi * length) / 3, 1e-9));
  }
  const PointResult circle = compute("ellipse size=0.25 tolerance=1e-12");
  CHECK(circle.qfi(0, 0) == near(8.41546833699, 1e-12));
  CHECK(circle.qfi(0, 1) == near(0.46293726869, 2e-11));
  CHECK(compute("disk size=0.25").qfi(0, 0) == near(17.7568112114, 1e-10));
  const PointResult disk = compute("disk size=0.4");
  CHECK(disk.cfi[0](0, 0) == near(1.441, 4e-4));
  CHECK(disk.cfi[1](0, 0) == near(14.315, 4e-5));
  CHECK(disk.cfi[2](0, 0) == near(14.349, 4e-5));
  CHECK(disk.qfi(0, 0) == near(15.074, 4e-5));
}

TEST_CASE("a singular matrix gives infinity for just the parameters that cannot be estimated") {
  Matrix slopes(2, 4);
  slopes << 1e-8, 2, 0, 0, 1e-8, 2, 3, 0;
  const Vector bounds = cramer_rao_bounds(gram(slopes));
  CHECK(bounds[0] == infinity);
  CHECK(bounds[1] == infinity);
  CHECK(bounds[2] == near(2.0 / 9, 1e-14));
  CHECK(bounds[3] == infinity);

  CHECK(compute("ellipse size=0.3 eccentricity=0.5 measure=zernike:1").crb[0].minCoeff() == infinity);
  const PointResult line = compute("line size=0.5 angle=0.4 measure=zernike:1,4");
  CHECK(line.crb[0][0] == near(1 / line.cfi[0](0, 0), 1e-14));
  CHECK(line.crb[0][1] == infinity);
}

TEST_SUITE_END();

}  // namespace subray::test
