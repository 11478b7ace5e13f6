#include "math/simple_polygon.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/errors.hpp"

namespace subray {
namespace {

// The sign of the turn from a through b to c.
int turn_of(Vertex a, Vertex b, Vertex c) {
  const double cross = (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
  return cross > 0 ? 1 : cross < 0 ? -1 : 0;
}

bool edges_meet(Vertex a, Vertex b, Vertex c, Vertex d) {
  const auto overlap = [](double p, double q, double r, double s) {
    return std::max(p, q) >= std::min(r, s) && std::max(r, s) >= std::min(p, q);
  };
  return overlap(a.x, b.x, c.x, d.x) && overlap(a.y, b.y, c.y, d.y) &&
         turn_of(a, b, c) * turn_of(a, b, d) <= 0 && turn_of(c, d, a) * turn_of(c, d, b) <= 0;
}

bool doubles_back(Vertex a, Vertex b, Vertex c) {
  return turn_of(a, b, c) == 0 && (b.x - a.x) * (c.x - b.x) + (b.y - a.y) * (c.y - b.y) < 0;
}

}  // namespace

double polygon_area(const std::vector<Vertex>& vertices) {
  const Vertex origin = vertices[0];
  double twice = 0;
  for (size_t i = 2; i < vertices.size(); ++i) {
    twice += (vertices[i - 1].x - origin.x) * (vertices[i].y - origin.y) -
             (vertices[i - 1].y - origin.y) * (vertices[i].x - origin.x);
  }
  return twice / 2;
}

std::vector<Vertex> simple_polygon(std::vector<Vertex> vertices) {
  vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
  if (vertices.size() > 1 && vertices.front() == vertices.back()) vertices.pop_back();
  const size_t count = vertices.size();
  if (count < 3) throw InputError("a polygon needs at least 3 different vertices");
  const auto at = [&](size_t i) { return vertices[i < count ? i : i - count]; };
  if (std::ranges::all_of(vertices, [&](Vertex v) { return turn_of(at(0), at(1), v) == 0; })) {
    throw InputError("the polygon has no area: its vertices lie on one line");
  }
  for (size_t i = 0; i < count; ++i) {
    for (size_t j = i + 1; j < count; ++j) {
      const bool meet = j == i + 1           ? doubles_back(at(i), at(j), at(j + 1))
                        : j - i == count - 1 ? doubles_back(at(j), at(i), at(i + 1))
                                             : edges_meet(at(i), at(i + 1), at(j), at(j + 1));
      if (!meet) continue;
      throw InputError(fmt::format(
          "the polygon crosses or touches itself: the edge from [{}, {}] meets the edge from [{}, {}]; "
          "list the vertices in order around it",
          at(i).x, at(i).y, at(j).x, at(j).y));
    }
  }
  if (polygon_area(vertices) < 0) std::ranges::reverse(vertices);
  return vertices;
}

std::vector<Trapezoid> trapezoids(const std::vector<Vertex>& vertices) {
  std::vector<double> heights;
  heights.reserve(vertices.size());
  for (const Vertex& vertex : vertices) heights.push_back(vertex.y);
  std::ranges::sort(heights);
  heights.erase(std::unique(heights.begin(), heights.end()), heights.end());

  // One for each pair of edges that face each other, grown upwards for as long as they do.
  std::map<std::pair<size_t, size_t>, size_t> between;
  std::vector<Trapezoid> parts;
  for (size_t level = 1; level < heights.size(); ++level) {
    const double bottom = heights[level - 1], top = heights[level];
    struct CutEdge {
      size_t edge;
      double low, high;
    };
    std::vector<CutEdge> sides;
    for (size_t i = 0; i < vertices.size(); ++i) {
      const Vertex a = vertices[i], b = vertices[i + 1 < vertices.size() ? i + 1 : 0];
      if (std::min(a.y, b.y) > bottom || std::max(a.y, b.y) < top) continue;
      const auto x_at = [&](double y) { return std::lerp(a.x, b.x, (y - a.y) / (b.y - a.y)); };
      sides.push_back({i, x_at(bottom), x_at(top)});
    }
    std::ranges::sort(sides, {}, [](const CutEdge& side) { return side.low + side.high; });
    for (size_t i = 0; i + 1 < sides.size(); i += 2) {
      const CutEdge left = sides[i], right = sides[i + 1];
      const Trapezoid part{bottom, top, left.low, left.high, right.low, right.high};
      const auto [known, added] = between.try_emplace({left.edge, right.edge}, parts.size());
      if (added || parts[known->second].top != bottom) {
        known->second = parts.size();
        parts.push_back(part);
      } else {
        Trapezoid& lower = parts[known->second];
        lower = {lower.bottom, top, lower.left_bottom, left.high, lower.right_bottom, right.high};
      }
    }
  }
  return parts;
}

}  // namespace subray
