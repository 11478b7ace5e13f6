#include "math/region.hpp"

#include <algorithm>
#include <cmath>

#include "base/numbers.hpp"

namespace subray {
namespace {

// These two append shares of the way from a to b.
void line_meets_line(Vertex a, Vertex b, Vertex c, Vertex d, std::vector<double>& shares) {
  const double cross = (b.x - a.x) * (d.y - c.y) - (b.y - a.y) * (d.x - c.x);
  const double s = ((c.x - a.x) * (d.y - c.y) - (c.y - a.y) * (d.x - c.x)) / cross,
               t = ((c.x - a.x) * (b.y - a.y) - (c.y - a.y) * (b.x - a.x)) / cross;
  if (s >= 0 && s <= 1 && t >= 0 && t <= 1) shares.push_back(s);
}

void line_meets_circle(Vertex a, Vertex b, Circle circle, std::vector<double>& shares) {
  const double dx = b.x - a.x, dy = b.y - a.y, length = square(dx) + square(dy);
  const double nearest = ((circle.x - a.x) * dx + (circle.y - a.y) * dy) / length;
  const double half = std::sqrt((square(circle.radius) - square(a.x + nearest * dx - circle.x) -
                                 square(a.y + nearest * dy - circle.y)) /
                                length);
  for (const double s : {nearest - half, nearest + half}) {
    if (s >= 0 && s <= 1) shares.push_back(s);
  }
}

std::vector<Vertex> circle_meets_circle(Circle one, Circle other) {
  const double dx = other.x - one.x, dy = other.y - one.y, distance = std::hypot(dx, dy);
  const double along = (square(distance) + square(one.radius) - square(other.radius)) / (2 * distance);
  if (!(std::abs(along) <= one.radius)) return {};
  const double across = std::sqrt(square(one.radius) - square(along));
  const auto place = [&](double side) {
    return Vertex{one.x + (along * dx - side * dy) / distance, one.y + (along * dy + side * dx) / distance};
  };
  return {place(-across), place(across)};
}

}  // namespace

double Box::half_diagonal() const { return std::hypot(right - left, top - bottom) / 2; }

Region::Region(std::vector<Vertex> polygon) : corners_(std::move(polygon)) {
  const auto [left, right] = std::ranges::minmax(corners_, {}, &Vertex::x);
  const auto [bottom, top] = std::ranges::minmax(corners_, {}, &Vertex::y);
  box_ = {left.x, right.x, bottom.y, top.y};
}

Region::Region(Circle circle, double inner)
    : circles_{circle},
      box_{circle.x - circle.radius, circle.x + circle.radius, circle.y - circle.radius,
           circle.y + circle.radius} {
  if (inner > 0) circles_.push_back({circle.x, circle.y, inner});
}

double Region::max_radius() const {
  double radius = 0;
  for (const Vertex& corner : corners_) radius = std::max(radius, std::hypot(corner.x, corner.y));
  for (const Circle& circle : circles_)
    radius = std::max(radius, std::hypot(circle.x, circle.y) + circle.radius);
  return radius;
}

std::vector<Span> Region::cut(double y) const {
  std::vector<double> ends;
  for (size_t i = 0; i < corners_.size(); ++i) {
    const Vertex a = corners_[i], b = corners_[i + 1 < corners_.size() ? i + 1 : 0];
    if ((a.y <= y) != (b.y <= y)) ends.push_back(std::lerp(a.x, b.x, (y - a.y) / (b.y - a.y)));
  }
  for (const auto& [x0, y0, radius] : circles_) {
    if (const double half = std::sqrt((radius - y + y0) * (radius + y - y0)); half > 0)
      ends.insert(ends.end(), {x0 - half, x0 + half});
  }
  std::ranges::sort(ends);
  std::vector<Span> spans;
  for (size_t i = 0; i + 1 < ends.size(); i += 2) spans.push_back({ends[i], ends[i + 1]});
  return spans;
}

void Region::add_heights(std::vector<double>& heights) const {
  for (const Vertex& corner : corners_) heights.push_back(corner.y);
  for (const Circle& circle : circles_)
    heights.insert(heights.end(), {circle.y - circle.radius, circle.y + circle.radius});
}

void Region::add_crossings(Vertex from, Vertex to, std::vector<double>& shares) const {
  for (size_t i = 0; i < corners_.size(); ++i)
    line_meets_line(from, to, corners_[i], corners_[(i + 1) % corners_.size()], shares);
  for (const Circle& circle : circles_) line_meets_circle(from, to, circle, shares);
}

std::vector<Vertex> Region::crossings(Circle circle) const {
  std::vector<Vertex> places;
  for (size_t i = 0; i < corners_.size(); ++i) {
    const Vertex from = corners_[i], to = corners_[(i + 1) % corners_.size()];
    std::vector<double> shares;
    line_meets_circle(from, to, circle, shares);
    for (const double share : shares) places.push_back(between(from, to, share));
  }
  for (const Circle& own : circles_) {
    for (const Vertex place : circle_meets_circle(circle, own)) places.push_back(place);
  }
  return places;
}

void Region::add_meetings(const Region& other, std::vector<double>& heights) const {
  std::vector<double> shares;
  for (size_t i = 0; i < corners_.size(); ++i) {
    const Vertex from = corners_[i], to = corners_[(i + 1) % corners_.size()];
    shares.clear();
    other.add_crossings(from, to, shares);
    for (const double share : shares) heights.push_back(std::lerp(from.y, to.y, share));
  }
  for (const Circle& circle : circles_) {
    for (const Vertex place : other.crossings(circle)) heights.push_back(place.y);
  }
}

Circle Region::enclosing_circle() const {
  if (!circles_.empty()) return circles_[0];
  Circle circle{(box_.left + box_.right) / 2, (box_.bottom + box_.top) / 2, 0};
  for (const Vertex& corner : corners_)
    circle.radius = std::max(circle.radius, std::hypot(corner.x - circle.x, corner.y - circle.y));
  return circle;
}

std::vector<Span> without(const std::vector<Span>& spans, const std::vector<Span>& removed) {
  std::vector<Span> left;
  for (Span span : spans) {
    for (const Span& gap : removed) {
      if (gap.to <= span.from || gap.from >= span.to) continue;
      if (gap.from > span.from) left.push_back({span.from, gap.from});
      span.from = gap.to;
    }
    if (span.to > span.from) left.push_back(span);
  }
  return left;
}

bool overlap(const Region& one, const Region& other) {
  if (!one.box().meets(other.box())) return false;
  std::vector<double> heights;
  one.add_heights(heights);
  other.add_heights(heights);
  one.add_meetings(other, heights);
  std::ranges::sort(heights);
  const auto length = [](const std::vector<Span>& spans) {
    double sum = 0;
    for (const Span& span : spans) sum += span.to - span.from;
    return sum;
  };
  double shared = 0;
  for (size_t i = 1; i < heights.size(); ++i) {
    const double y = (heights[i - 1] + heights[i]) / 2;
    const std::vector<Span> spans = one.cut(y);
    shared += (heights[i] - heights[i - 1]) * (length(spans) - length(without(spans, other.cut(y))));
  }
  return shared > 1e-12 * one.box().half_diagonal() * other.box().half_diagonal();
}

}  // namespace subray
