// Plane regions bounded by straight lines and circles, as horizontal lines cut them. Unions and differences
// are exact on each line, so no outline is ever clipped.
#pragma once

#include <cmath>
#include <vector>

#include "math/simple_polygon.hpp"

namespace subray {

inline Vertex between(Vertex from, Vertex to, double share) {
  return {std::lerp(from.x, to.x, share), std::lerp(from.y, to.y, share)};
}

struct Span {
  double from, to;
};

struct Circle {
  double x, y, radius;
};

struct Box {
  double left, right, bottom, top;

  bool meets(const Box& other) const {
    return left <= other.right && other.left <= right && bottom <= other.top && other.bottom <= top;
  }
  double half_diagonal() const;
};

// What lies within an odd number of its outlines.
class Region {
 public:
  explicit Region(std::vector<Vertex> polygon);
  // `inner` is the radius of its hole.
  Region(Circle circle, double inner);

  const Box& box() const { return box_; }
  const std::vector<Vertex>& corners() const { return corners_; }
  const std::vector<Circle>& circles() const { return circles_; }
  double max_radius() const;
  // The circle about the middle of its box that just holds it.
  Circle enclosing_circle() const;

  // From left to right.
  std::vector<Span> cut(double y) const;

  // Appends the heights of its corners and extremes, or of the places where its outline meets another's.
  void add_heights(std::vector<double>& heights) const;
  void add_meetings(const Region& other, std::vector<double>& heights) const;
  // Appends the shares of the way from one place to another at which it crosses the outline.
  void add_crossings(Vertex from, Vertex to, std::vector<double>& shares) const;
  // The places where a circle crosses the outline.
  std::vector<Vertex> crossings(Circle circle) const;

 private:
  std::vector<Vertex> corners_;
  std::vector<Circle> circles_;
  Box box_;
};

// The parts of `spans` outside `removed`.
std::vector<Span> without(const std::vector<Span>& spans, const std::vector<Span>& removed);

// Whether they share more area than rounding explains.
bool overlap(const Region& one, const Region& other);

}  // namespace subray
