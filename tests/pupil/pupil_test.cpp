#include <fmt/format.h>

#include "base/cancel.hpp"
#include "math/kronrod.hpp"
#include "pupil/area/boundary.hpp"
#include "pupil/kinds/point_spread.hpp"
#include "pupil/kinds/shaped_aperture.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("pupil");

TEST_CASE("the point-spread table is the pupil's Hankel transform") {
  for (const RoundProfile shape :
       {RoundProfile{}, {0.3}, {0.999}, {0, 2}, {0.14, 0.7}, {0, 0.05}, {0.6, 0.1}}) {
    const RoundPupil pupil(shape);
    const Rule rule = gauss_legendre(700);
    const double span = pupil.edge() - shape.obstruction;
    const Array u = shape.obstruction + span * (1 + rule.nodes) / 2, weights = pi * span * rule.weights * u;
    const Array field = ((square(shape.obstruction) - u.square()) / square(shape.waist)).exp();
    const Array factors = weights * field / std::sqrt((weights * field.square()).sum());
    PointSpread spread = pupil.point_spread();
    spread.extend(100);
    for (const double radius : {0.0, 0.05, 0.61, 3.3, 41.0, 99.0}) {
      double value = 0, slope = 0, want_value = 0, want_slope = 0;
      spread.evaluate(&radius, 1, &value, &slope);
      for (Index k = 0; k < u.size(); ++k) {
        want_value += factors[k] * ::j0(two_pi * radius * u[k]);
        want_slope -= factors[k] * two_pi * u[k] * ::j1(two_pi * radius * u[k]);
      }
      CAPTURE(shape.obstruction);
      CAPTURE(shape.waist);
      CAPTURE(radius);
      CHECK(std::abs(value - want_value) < 1e-13);
      CHECK(std::abs(slope - want_slope) < 2e-11);
    }
  }
}

namespace {

OpenArea area_of_image(const Matrix& amplitudes) {
  return {.openings = {Region({{-1, -1}, {1, -1}, {1, 1}, {-1, 1}})},
          .mask = std::make_shared<Matrix>(amplitudes)};
}

}  // namespace

TEST_CASE("an image's open area is that of its pixels that pass any light") {
  CHECK(ShapedAperture(area_of_image(Matrix{{1, 0}, {0, 1}})).open_area() == near(2, 1e-14));
  CHECK(ShapedAperture(area_of_image(Matrix{{1, 0.01}, {0, 0.5}})).open_area() == near(3, 1e-14));
}

TEST_CASE("the quadrature of a pupil can be cancelled") {
  const std::atomic<bool> cancelled = true;
  const CancelScope scope(cancelled);
  CHECK_THROWS_AS(area_of_image(Matrix::Ones(8, 8)).rule({}), Cancelled);
}

// A map is made on half or a quarter of the rule, where the pupil has mirrors.
TEST_CASE("a pupil's map of each order begins with those of the lower orders") {
  for (const char* pupil : {"obstruction=0.3 spiders={count=6,width=0.1}", "spiders={count=4,width=0.3}",
                            "obstruction=0.7 spiders={count=2,width=0.2}", "telescope=hubble"}) {
    const OnePoint point(std::string("point ") + pupil);
    const Index modes = 15;
    const auto corner = [&](int order) -> ComplexMatrix {
      ComplexMatrix map = ComplexMatrix::Identity(modes, mode_count(order));
      pupil_map(*point.aperture, order)->apply(map);
      return map.leftCols(modes);
    };
    const ComplexMatrix want = corner(4);
    for (int order = 8; order <= 28; order += 4) {
      CAPTURE(pupil);
      CAPTURE(order);
      CHECK((corner(order) - want).norm() < 1e-12);
    }
  }
}

TEST_CASE("Kronrod's rule is exact to degree 22, and its Gauss rule to 13") {
  const KronrodRule& rule = kronrod_rule();
  CHECK((rule.weights * rule.nodes.pow(22)).sum() == near(2.0 / 23, 1e-14));
  CHECK(std::abs((rule.differences * rule.nodes.pow(12)).sum()) < 1e-15);
}

TEST_CASE("an obstructed pupil has its small-source limit") {
  for (const double obstruction : {0.14, 0.9, 0.9999}) {
    for (const double size : {0.0, 1e-8}) {
      const PointResult disk = compute(fmt::format("disk size={} obstruction={}", size, obstruction));
      CHECK(disk.qfi(0, 0) == near(2 * pi * pi * (1 + square(obstruction)), 1e-9));
      CHECK(disk.cfi[0](0, 0) == near(disk.qfi(0, 0), 1e-9));
    }
  }
}

TEST_CASE("a narrow Gaussian pupil has the closed forms of a Gaussian point-spread function") {
  for (const double waist : {0.2, 0.03}) {
    const double sigma = 1 / (two_pi * waist);
    for (const double separation : {1e-6 * sigma, sigma, 5 * sigma}) {
      const PointResult pair = compute(
          fmt::format("pair size={} waist={} angle=0.3 estimate=size,x0 measure=zernike", separation, waist));
      CHECK(pair.qfi(0, 0) == near(1 / (4 * sigma * sigma), 1e-9));
      CHECK(pair.cfi[0](0, 0) == near(1 / (4 * sigma * sigma), 1e-9));
    }
    // A Gaussian source of width s is a thermal state, and its image a Gaussian of variance σ² + s².
    const double s = 0.7 * sigma;
    const PointResult blob =
        compute(fmt::format("gaussian size={} waist={} estimate=size,y0 measure=direct", s, waist));
    CHECK(blob.qfi(0, 0) == near(4 / (2 * sigma * sigma + s * s), 1e-9));
    CHECK(blob.cfi[0](0, 0) == near(4 * s * s / square(sigma * sigma + s * s), 1e-5));
    CHECK(blob.cfi[0](1, 1) == near(1 / (sigma * sigma + s * s), 1e-5));
  }
}

TEST_CASE(
    "under any pupil the angular blocks agree with the general path, and a vanishing obstruction with none") {
  const OnePoint point("disk size=0.9 obstruction=0.4 waist=0.8 estimate=size,x0");
  const QfiResult fast = point.solved_by(radial_solver, 1e-9);
  CHECK(difference(fast.information, point.solved_by(quadrature_solver, 1e-12).information) <= fast.error);
  for (const std::string words :
       {"disk size=12", "line size=30 angle=0.3", "ellipse size=1e-3 eccentricity=0.99999 x0=0.2"}) {
    CHECK(difference(compute(words + " obstruction=1e-9"), compute(words)) < 1e-9);
  }
}

TEST_CASE("a pupil's boundary runs between light and dark") {
  const auto box = [](double left, double right, double bottom, double top) {
    return Region({{left, bottom}, {right, bottom}, {right, top}, {left, top}});
  };
  // Two touching squares, a bar across both, and a round hole on their top edge.
  const PupilBoundary boundary = boundary_of(
      {{box(-1, 0, 0, 1), box(0, 1, 0, 1)}, {box(-2, 2, 0.4, 0.5), Region(Circle{0.5, 1, 0.1}, 0)}});
  CHECK(boundary.is_complete);
  CHECK(boundary.arcs.size() == 1);
  CHECK(boundary.length == near(9.6 + 0.1 * pi, 1e-12));
  // A cover whose edge runs along the opening's is counted twice.
  CHECK_FALSE(boundary_of({{box(-1, 1, 0, 1)}, {box(-2, 2, 1, 2)}}).is_complete);
}

TEST_SUITE_END();

}  // namespace subray::test
