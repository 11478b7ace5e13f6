// The quadrature of one part of a pupil plane.
#pragma once

#include "pupil/plane/plane_part.hpp"

namespace subray {

struct PlaneNodes {
  std::vector<double> u, v, weights;
  std::vector<Index> line_ends;
};

// `radius` is the whole plane's, and `area` sets the scale of the errors. Throws PointError if the nodes
// become too many.
void add_part_nodes(const PlanePart& part, const PlaneDemand& demand, double radius, double area,
                    PlaneNodes& nodes);

}  // namespace subray
