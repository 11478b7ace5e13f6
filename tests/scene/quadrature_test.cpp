#include "scene/shape_kind.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("scene");

TEST_CASE("an ellipse's quadrature and outline have its moments and its area") {
  const OnePoint ellipse("ellipse size=0.3 eccentricity=0.8 estimate=a2,angle");
  const Source& source = ellipse.source;
  SourceQuadrature quadrature = source.quadrature(1e-12);
  quadrature.unfold(both_mirrors);
  CHECK(quadrature.weight.sum() == near(1, 1e-15));
  CHECK((quadrature.weight * quadrature.x.square()).sum() == near(0.09 / 4, 1e-14));
  CHECK((quadrature.weight * quadrature.y * quadrature.derivatives[0].vy).sum() == near(0.5 / 4, 1e-14));
  // Turning changes <xy> at the rate <x²> - <y²>.
  CHECK((quadrature.weight *
         (quadrature.x * quadrature.derivatives[1].vy + quadrature.y * quadrature.derivatives[1].vx))
            .sum() == near(-0.04, 1e-14));
  const Outline outline = source.outline(1e-12).value();
  CHECK(outline.swept().sum() / 2 == near(pi * 0.15, 1e-14));
  CHECK(outline.velocities[0].outward.sum() == near(pi * 0.3, 1e-14));
}

TEST_SUITE_END();

}  // namespace subray::test
