#include <fmt/format.h>

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("detect");

TEST_CASE("parity sees a pair through the overlap of its two images") {
  for (const double separation : {0.05, 0.4, 3.0}) {
    // P = (1 ± overlap)/2, each with the background.
    const double x = two_pi * separation, overlap = 2 * std::cyl_bessel_j(1, x) / x;
    const double slope = two_pi * std::cyl_bessel_j(2, x) / x;
    for (const double background : {0.0, 0.01}) {
      const PointResult pair =
          compute(fmt::format("pair size={} angle=0.7 measure=parity background={}", separation, background));
      CHECK(pair.cfi[0](0, 0) == near(square(slope) * (1 / ((1 + overlap) / 2 + background) +
                                                       1 / ((1 - overlap) / 2 + background)),
                                      1e-9));
    }
  }
  CHECK(compute("pair size=0 measure=parity").cfi[0](0, 0) == near(pi * pi, 1e-9));
}

TEST_SUITE_END();

}  // namespace subray::test
