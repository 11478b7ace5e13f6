#pragma once

#include "scene/source.hpp"

namespace subray {

// Whether its light is spread along its own x axis, and nowhere else.
inline bool is_line(const Source& source) {
  const Traits traits = source.shape.traits();
  return traits.nodes == 0 && !traits.scene && !source.shape.has_area(source.point);
}

}  // namespace subray
