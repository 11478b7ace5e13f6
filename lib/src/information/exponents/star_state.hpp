// The state of a round star on the axis, behind a pupil with inversion symmetry and no phase. It splits into
// a block for each group of modes that the pupil mixes: a small one for each azimuthal order of a round
// pupil, and one for each parity of any other. Even its tiny eigenvalues keep their digits.
#pragma once

#include <functional>

#include "state/observation.hpp"

namespace subray {

// A full set of eigenvalues, some perhaps 0 because they are too faint to find.
struct Eigenvalues {
  Vector values;
  double null_most = 0;  // what those can be
};

struct StarBlock : Eigenvalues {
  Matrix vectors;
};

// Modes, by rising Noll index, among which a star's state has one block. Groups may share their block.
struct StarGroup {
  std::vector<Index> modes;
  size_t block;
};

struct StarState {
  void scale_light(double factor);

  std::vector<StarGroup> groups;
  std::vector<StarBlock> blocks;
};

using ModeTest = std::function<bool(const std::vector<Index>& modes)>;

// In the modes up to this radial order. A pupil that is not round takes its map to `map_order`, and there a
// group of modes for which `only_trace` holds gets its whole light as one eigenvalue.
StarState star_state(const std::vector<SourcePart>& star, const Aperture& aperture, int order, int map_order,
                     double accuracy, const ModeTest& only_trace);

}  // namespace subray
