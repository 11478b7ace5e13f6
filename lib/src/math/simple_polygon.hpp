// The plane geometry of a polygon that does not cross itself.
#pragma once

#include <vector>

namespace subray {

struct Vertex {
  double x = 0, y = 0;

  bool operator==(const Vertex&) const = default;
};

// A part between two heights, with straight sides.
struct Trapezoid {
  double bottom, top;
  double left_bottom, left_top, right_bottom, right_top;
};

// Counter-clockwise, without repeated neighbours. Throws InputError if edges cross or touch, or there is no
// area.
std::vector<Vertex> simple_polygon(std::vector<Vertex> vertices);

double polygon_area(const std::vector<Vertex>& vertices);

std::vector<Trapezoid> trapezoids(const std::vector<Vertex>& vertices);

}  // namespace subray
