// Small pictures of what each camera expects at several depths of a sweep, stored as those of the pupil are.
#pragma once

#include "grid/grid.hpp"

namespace subray {

// None unless z0 or focus is swept. A camera is left out if it is large, or if its frames would hold up the
// sweep. docs/result-file.md has the encoding.
Attributes frame_pictures(const Grid& grid);

}  // namespace subray
