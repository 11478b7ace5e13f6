#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("scene");

TEST_CASE("a point is located to 1/(4π²), and has no size") {
  const PointResult point =
      compute("point x0=0.3 measure=zernike:1-6,zernike,direct,camera pixel=0.4 pixels=5");
  CHECK(difference(point.qfi, square(two_pi) * Matrix::Identity(2, 2)) < 1e-12);
  CHECK(difference(point, compute("disk size=0 x0=0.3 estimate=x0,y0 "
                                  "measure=zernike:1-6,zernike,direct,camera pixel=0.4 pixels=5")) < 1e-5);
  CHECK(compute("point obstruction=0.5").cfi[0](1, 1) == near(square(two_pi) * 1.25, 1e-12));
  CHECK(contains(refusal([] { grid_from("point size=1"); }), "size: does not apply to the shape point"));
}

TEST_SUITE_END();

}  // namespace subray::test
