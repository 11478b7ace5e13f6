#include <fmt/format.h>

#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("pupil");

TEST_CASE("Noll's numbering") {
  CHECK(noll_index(1, 1, false) + 1 == 2);
  CHECK(noll_index(2, 0, false) + 1 == 4);
  CHECK(noll_index(2, 2, true) + 1 == 5);
  CHECK(noll_index(3, 1, true) + 1 == 7);
  CHECK(noll_index(4, 4, false) + 1 == 14);
  CHECK(radial_order(9) == 3);
  CHECK(radial_order(10) == 4);
}

TEST_CASE("every basis gives the Airy overlap of two points, and its slope") {
  SourceQuadrature quadrature{Array(2), Array(2), Array::Ones(2), 0, {NodeDerivative::still(2)}};
  quadrature.x << 0.9, 0.1;
  quadrature.y << -0.4, 0.2;
  quadrature.derivatives[0].vx[0] = 1;
  // The points are 1 apart: J₁(2π)/π, and -2 J₂(2π) times the direction's cosine.
  for (const Basis& basis : {Basis::zernike(26), Basis::fitted(26, 26, false), Basis::fitted(26, 18, true)}) {
    const Amplitudes amplitudes(quadrature, 0, basis, RoundPupil());
    double overlap = 0, slope = 0;
    Vector value(2), derivative(2);
    for (const Mode& mode : basis.modes()) {
      amplitudes.value(mode, value.data());
      amplitudes.derivative(mode, 0, derivative.data());
      overlap += value[0] * value[1];
      slope += derivative[0] * value[1];
    }
    CHECK(overlap == near(std::cyl_bessel_j(1, two_pi) / pi, 1e-13));
    CHECK(slope == near(-2 * std::cyl_bessel_j(2, two_pi) * 0.8, 1e-13));
  }
}

TEST_CASE("a dark mode gives the limit of the angles beside it") {
  for (const double angle : {0.0, pi / 2, pi / 3, pi / 4, pi, -pi / 5}) {
    const auto at = [](double where) {
      return compute(fmt::format("line size=1.3 angle={} measure=zernike:2-10,zernike:3,9,zernike", where));
    };
    CAPTURE(angle);
    for (const double step : {4e-16, 1e-14, 1e-12}) CHECK(difference(at(angle), at(angle + step)) < 1e-9);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
