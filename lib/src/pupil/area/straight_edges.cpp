#include "pupil/area/straight_edges.hpp"

#include <algorithm>

namespace subray {
namespace {

// Far under any gap that scatters light, and far above rounding.
constexpr double hair = 1e-9;

bool lies_in(const std::vector<Region>& regions, double x, double y) {
  return std::ranges::any_of(regions, [&](const Region& region) {
    return region.box().meets({x, x, y, y}) &&
           std::ranges::any_of(region.cut(y), [&](Span span) { return span.from < x && x < span.to; });
  });
}

void add_piece(const OpenArea& area, Vertex from, Vertex to, std::vector<ParallelEdges>& families) {
  const double dx = to.x - from.x, dy = to.y - from.y, length = std::hypot(dx, dy);
  if (length < hair) return;
  const auto is_open = [&](double side) {
    const double x = from.x + dx / 2 - side * dy / length, y = from.y + dy / 2 + side * dx / length;
    return lies_in(area.openings, x, y) && !lies_in(area.covers, x, y);
  };
  const bool left = is_open(hair);
  if (left == is_open(-hair)) return;
  const double angle = std::atan2(dy, dx);
  auto family = std::ranges::find_if(
      families, [&](const ParallelEdges& each) { return std::abs(std::sin(each.angle - angle)) < 1e-6; });
  if (family == families.end()) family = families.insert(family, {angle});
  family->length += length;
  family->ends.insert(family->ends.end(), {left ? from : to, left ? to : from});
}

}  // namespace

std::vector<ParallelEdges> straight_edges(const OpenArea& area) {
  std::vector<ParallelEdges> families;
  const auto add_outline = [&](const Region& region, bool is_cover) {
    const std::vector<Vertex>& corners = region.corners();
    for (size_t i = 0; i < corners.size(); ++i) {
      const Vertex from = corners[i], to = corners[(i + 1) % corners.size()];
      std::vector<double> shares{0, 1};
      const auto cut_by = [&](const std::vector<Region>& others) {
        for (const Region& other : others) {
          if (&other != &region && other.box().meets(region.box())) other.add_crossings(from, to, shares);
        }
      };
      cut_by(area.covers);
      if (is_cover) cut_by(area.openings);
      std::ranges::sort(shares);
      const auto at = [&](double share) {
        return Vertex{std::lerp(from.x, to.x, share), std::lerp(from.y, to.y, share)};
      };
      for (size_t j = 1; j < shares.size(); ++j) add_piece(area, at(shares[j - 1]), at(shares[j]), families);
    }
  };
  for (const Region& opening : area.openings) add_outline(opening, false);
  for (const Region& cover : area.covers) add_outline(cover, true);
  return families;
}

}  // namespace subray
