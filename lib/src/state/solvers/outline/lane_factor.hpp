// As edge_factor.hpp, for the four blocks of a source with both mirrors, one to a vector lane.
#pragma once

#include "linalg/lane_matrix.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "state/solvers/outline/outline_density.hpp"

namespace subray {

struct LaneFactor {
  LaneMatrix storage;
  LaneView edge, factor;  // B and L
  Index modes, lit;       // their rows
  Index rank;             // the largest; a lane of less has columns of zeros
  bool triangular;        // L is zero for three columns past its diagonal, and not set beyond
};

// `map` is null for the clear pupil.
LaneFactor lane_factor(const OutlineDensity& density, const PupilMap* map);

}  // namespace subray
