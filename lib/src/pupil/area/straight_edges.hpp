// The straight parts of a pupil's outline, by direction. Each direction makes one diffraction spike.
#pragma once

#include "pupil/area/open_area.hpp"

namespace subray {

struct ParallelEdges {
  double angle = 0;  // of the edges
  double length = 0;
  // Their ends, one edge after another. The light lies to the left of the way from the first to the second.
  std::vector<Vertex> ends = {};
};

// The edges of the openings and of the covers, where they part light from dark.
std::vector<ParallelEdges> straight_edges(const OpenArea& area);

}  // namespace subray
