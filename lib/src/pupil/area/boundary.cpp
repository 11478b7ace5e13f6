#include "pupil/area/boundary.hpp"

#include <algorithm>

#include "base/cancel.hpp"

namespace subray {
namespace {

// Far under any gap that scatters light, and far above rounding.
constexpr double hair = 1e-9;
// A binary image of a segmented telescope has a tenth of this many. They take 10 MB.
constexpr size_t max_pixel_edges = 200'000;

// The openings and covers that touch one of them, which decide where its outline parts light from dark.
class Neighbours {
 public:
  Neighbours(const OpenArea& area, const Region& region) : region_(region) {
    const Box& box = region.box();
    const Box wider{box.left - 2 * hair, box.right + 2 * hair, box.bottom - 2 * hair, box.top + 2 * hair};
    for (const auto& [all, near] :
         {std::pair(&area.openings, &openings_), std::pair(&area.covers, &covers_)}) {
      for (const Region& other : *all) {
        if (!other.box().meets(wider)) continue;
        near->push_back(&other);
        if (&other != &region) others_.push_back(&other);
      }
    }
  }

  void add_edges(std::vector<StraightEdge>& edges) const {
    const std::vector<Vertex>& corners = region_.corners();
    for (size_t i = 0; i < corners.size(); ++i) {
      const Vertex from = corners[i], to = corners[(i + 1) % corners.size()];
      const double length = std::hypot(to.x - from.x, to.y - from.y);
      std::vector<double> shares{0, 1};
      for (const Region* other : others_) other->add_crossings(from, to, shares);
      std::ranges::sort(shares);
      for (size_t j = 1; j < shares.size(); ++j) {
        if ((shares[j] - shares[j - 1]) * length < hair) continue;
        const Vertex start = between(from, to, shares[j - 1]), end = between(from, to, shares[j]);
        const int side =
            lit_side(between(start, end, 0.5), {(from.y - to.y) / length, (to.x - from.x) / length});
        if (side != 0) edges.push_back(side > 0 ? StraightEdge{start, end} : StraightEdge{end, start});
      }
    }
  }

  void add_arcs(std::vector<CircularEdge>& arcs) const {
    for (const Circle& circle : region_.circles()) {
      std::vector<double> angles{-pi, pi};
      for (const Region* other : others_) {
        for (const Vertex place : other->crossings(circle))
          angles.push_back(std::atan2(place.y - circle.y, place.x - circle.x));
      }
      std::ranges::sort(angles);
      for (size_t j = 1; j < angles.size(); ++j) {
        const double from = angles[j - 1], to = angles[j];
        if ((to - from) * circle.radius < hair) continue;
        // Off the middle, where another outline is likely to touch it.
        const double angle = std::lerp(from, to, 0.43), cosine = std::cos(angle), sine = std::sin(angle);
        const int side =
            lit_side({circle.x + circle.radius * cosine, circle.y + circle.radius * sine}, {-cosine, -sine});
        if (side != 0)
          arcs.push_back(side > 0 ? CircularEdge{circle, from, to} : CircularEdge{circle, to, from});
      }
    }
  }

 private:
  // 1 if only the side that `normal` points to has light, -1 if only the other has, and otherwise 0.
  int lit_side(Vertex place, Vertex normal) const {
    const auto is_lit = [&](double step) {
      const double x = place.x + step * normal.x, y = place.y + step * normal.y;
      const auto holds = [&](const Region* region) {
        return region->box().meets({x, x, y, y}) &&
               std::ranges::any_of(region->cut(y), [&](Span span) { return span.from < x && x < span.to; });
      };
      return std::ranges::any_of(openings_, holds) && std::ranges::none_of(covers_, holds) ? 1 : 0;
    };
    return is_lit(hair) - is_lit(-hair);
  }

  const Region& region_;
  std::vector<const Region*> openings_, covers_, others_;
};

// The sides of the pixels that differ from their neighbours. Empty if there are too many.
std::vector<StraightEdge> pixel_edges(const Matrix& mask, const Box& box) {
  const double side = (box.right - box.left) / static_cast<double>(mask.rows());
  const auto amplitude = [&](Index column, Index row) {
    return column >= 0 && column < mask.rows() && row >= 0 && row < mask.cols() ? mask(column, row) : 0;
  };
  const auto top_left = [&](Index column, Index row) {
    return Vertex{box.left + side * static_cast<double>(column), box.top - side * static_cast<double>(row)};
  };
  std::vector<StraightEdge> edges;
  for (Index row = 0; row <= mask.cols(); ++row) {
    for (Index column = 0; column <= mask.rows(); ++column) {
      const double own = amplitude(column, row), above = amplitude(column, row - 1),
                   before = amplitude(column - 1, row);
      if (above != own) edges.push_back({top_left(column, row), top_left(column + 1, row), above, own});
      if (before != own) edges.push_back({top_left(column, row), top_left(column, row + 1), own, before});
    }
    if (edges.size() > max_pixel_edges) return {};
  }
  return edges;
}

// The area by Green's theorem, about a centre that no edge is likely to point at.
double enclosed_area(const PupilBoundary& boundary, Vertex centre) {
  double twice = 0;
  for (const StraightEdge& edge : boundary.edges)
    twice += (edge.from.x - centre.x) * (edge.to.y - edge.from.y) -
             (edge.from.y - centre.y) * (edge.to.x - edge.from.x);
  for (const auto& [circle, from, to] : boundary.arcs)
    twice += circle.radius *
             (circle.radius * (to - from) + (circle.x - centre.x) * (std::sin(to) - std::sin(from)) -
              (circle.y - centre.y) * (std::cos(to) - std::cos(from)));
  return twice / 2;
}

}  // namespace

PupilBoundary boundary_of(const OpenArea& area) {
  PupilBoundary boundary;
  if (area.mask && area.covers.empty()) boundary.edges = pixel_edges(*area.mask, area.openings[0].box());
  for (const std::vector<Region>* regions : {&area.openings, &area.covers}) {
    for (size_t i = 0; !area.mask && i < regions->size(); ++i) {
      stop_if_cancelled();
      const Neighbours neighbours(area, (*regions)[i]);
      neighbours.add_edges(boundary.edges);
      neighbours.add_arcs(boundary.arcs);
    }
  }
  for (const StraightEdge& edge : boundary.edges)
    boundary.length += std::hypot(edge.to.x - edge.from.x, edge.to.y - edge.from.y);
  for (const CircularEdge& arc : boundary.arcs)
    boundary.length += arc.circle.radius * std::abs(arc.to - arc.from);
  if (area.mask) {
    boundary.is_complete = !boundary.edges.empty();
    return boundary;
  }
  const double radius = area.max_radius(),
               open = OpenArea{area.openings, area.covers}.rule({.power = 0}).weights.sum();
  boundary.is_complete = std::abs(enclosed_area(boundary, {0.31 * radius, 0.17 * radius}) - open) <
                         16 * epsilon * radius * boundary.length;
  return boundary;
}

}  // namespace subray
