#include "math/region.hpp"

#include "support.hpp"

namespace subray::test {
namespace {

// A square of area 16, less a triangle of area 4 at its top.
std::vector<Vertex> notched_square() { return {{0, 0}, {4, 0}, {4, 4}, {2, 2}, {0, 4}}; }

std::vector<double> span_ends(const std::vector<Span>& spans) {
  std::vector<double> ends;
  for (const Span& span : spans) ends.insert(ends.end(), {span.from, span.to});
  return ends;
}

}  // namespace

TEST_SUITE_BEGIN("math");

TEST_CASE("a polygon is turned counter-clockwise, and loses its repeated vertices") {
  const std::vector<Vertex> clockwise{{0, 0}, {0, 3}, {0, 3}, {4, 0}, {0, 0}};
  CHECK(polygon_area(clockwise) == -6);
  CHECK(simple_polygon(clockwise) == std::vector<Vertex>{{4, 0}, {0, 3}, {0, 0}});
}

TEST_CASE("a polygon without area, or with edges that meet, is refused") {
  const auto fault = [](const std::vector<Vertex>& vertices) {
    return refusal([&] { simple_polygon(vertices); });
  };
  CHECK(contains(fault({{0, 0}, {1, 1}, {0, 0}}), "at least 3"));
  CHECK(contains(fault({{0, 0}, {1, 1}, {3, 3}}), "no area"));
  CHECK(contains(fault({{0, 0}, {1, 1}, {1, 0}, {0, 1}}), "crosses or touches"));
  CHECK(contains(fault({{0, 0}, {4, 0}, {4, 2}, {2, 0}, {0, 2}}), "crosses or touches"));
}

TEST_CASE("trapezoids cover a polygon that is not convex") {
  const std::vector<Trapezoid> parts = trapezoids(notched_square());
  CHECK(parts.size() == 3);
  double area = 0;
  for (const Trapezoid& part : parts)
    area += (part.top - part.bottom) *
            (part.right_bottom - part.left_bottom + part.right_top - part.left_top) / 2;
  CHECK(area == 12);
}

TEST_CASE("a horizontal line cuts a region into spans, from left to right") {
  const Region notched(notched_square()), ring({3, 4, 5}, 3);
  CHECK(span_ends(notched.cut(3)) == std::vector<double>{0, 1, 3, 4});
  CHECK(notched.cut(5).empty());
  CHECK(span_ends(ring.cut(4)) == std::vector<double>{-2, 0, 6, 8});
  CHECK(span_ends(ring.cut(8)) == std::vector<double>{0, 6});
  CHECK(ring.max_radius() == 10);
  CHECK(span_ends(without({{0, 4}, {5, 6}, {7, 9}}, {{1, 2}, {3, 8}})) ==
        std::vector<double>{0, 1, 2, 3, 8, 9});
}

TEST_CASE("outlines meet lines and each other where geometry says") {
  const Region disk({0, 0, 5}, 0);
  std::vector<double> shares, heights;
  disk.add_crossings({-8, 3}, {8, 3}, shares);
  CHECK(shares == std::vector{0.25, 0.75});
  disk.add_meetings(Region({8, 0, 5}, 0), heights);
  CHECK(heights == std::vector<double>{-3, 3});
}

TEST_CASE("regions overlap only if they share area") {
  const Region notched(notched_square()), ring({0, 0, 5}, 3);
  CHECK_FALSE(overlap(notched, Region({{2, 2}, {4, 4}, {0, 4}})));
  CHECK(overlap(notched, Region({{2, 1.99}, {4, 4}, {0, 4}})));
  CHECK_FALSE(overlap(ring, Region({1, 0, 1.9}, 0)));
  CHECK(overlap(ring, Region({1, 0, 2.1}, 0)));
}

TEST_SUITE_END();

}  // namespace subray::test
