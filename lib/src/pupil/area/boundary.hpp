// The lines on which a pupil's amplitude jumps. Green's theorem turns integrals over the pupil into integrals
// along them.
#pragma once

#include "pupil/area/open_area.hpp"

namespace subray {

struct StraightEdge {
  Vertex from, to;
  double left = 1, right = 0;  // the amplitudes on its two sides, apart from a Gaussian's factor
};

// The light lies to the left of the way from the first angle to the second.
struct CircularEdge {
  Circle circle;
  double from, to;
};

struct PupilBoundary {
  double bytes() const { return 48 * static_cast<double>(edges.size() + arcs.size()); }

  std::vector<StraightEdge> edges = {};
  std::vector<CircularEdge> arcs = {};
  double length = 0;
  // False if the lines do not enclose the open area, as where a vane's edge runs along an opening's, or if an
  // image has too many to list.
  bool is_complete = false;
};

PupilBoundary boundary_of(const OpenArea& area);

}  // namespace subray
