#include "source/shape_table.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("source");

TEST_CASE("an ellipse's cloud and outline have its moments and its area") {
  const Form form{.size = 0.3, .eccentricity = 0.8, .named = {}};
  const Parameters parameters{{Parameter::a2}, {Parameter::angle}};
  const ShapePointer disk = make_disk({});
  const Source source{*disk, form, parameters};
  Cloud cloud = source.cloud(1e-12);
  cloud.unfold(both_mirrors);
  CHECK(cloud.weight.sum() == near(1, 1e-15));
  CHECK((cloud.weight * cloud.x.square()).sum() == near(0.09 / 4, 1e-14));
  CHECK((cloud.weight * cloud.y * cloud.flows[0].vy).sum() == near(0.5 / 4, 1e-14));
  // Turning changes <xy> at the rate <x²> - <y²>.
  CHECK((cloud.weight * (cloud.x * cloud.flows[1].vy + cloud.y * cloud.flows[1].vx)).sum() ==
        near(-0.04, 1e-14));
  const Outline outline = source.outline(1e-12).value();
  CHECK(outline.swept().sum() / 2 == near(pi * 0.15, 1e-14));
  CHECK(outline.pushes[0].outward.sum() == near(pi * 0.3, 1e-14));
}

TEST_SUITE_END();

}  // namespace subray::test
