// A source as the simple sources that it is made of.
#pragma once

#include "scene/source.hpp"

namespace subray {

struct SourcePart {
  const Shape* shape;
  ParameterSet point;  // with its size and place in the whole's own frame
  double share;        // of the light
};

// Those with light. A source that is no scene is its only part. None for a scene that is stretched or has
// depth. Throws InputError.
std::vector<SourcePart> flat_parts(const Source& source);

}  // namespace subray
