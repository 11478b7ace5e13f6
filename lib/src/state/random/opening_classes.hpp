// The openings of a pupil, sorted by shape.
#pragma once

#include "pupil/aperture.hpp"

namespace subray {

// Openings that pass the same light, apart from a shift.
struct OpeningClass {
  Index first_node, nodes;  // of the first one, in the rule
  Array x, y;               // the centre of each
  bool has_inversion;       // of the shape about its centre, and of the centres about the axis
};

// Those of `rule` that pass any light. Without `joins`, each is a class of its own.
std::vector<OpeningClass> opening_classes(const PupilRule& rule, bool joins);

}  // namespace subray
