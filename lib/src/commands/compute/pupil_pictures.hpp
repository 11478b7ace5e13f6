// Small pictures of a grid's first pupil, its point-spread function and its instruments' masks, by which a
// user sees a wrong mask. They are attributes, since dimensions of their own would multiply the rows of every
// table made from the result.
#pragma once

#include "grid/grid.hpp"

namespace subray {

// None for a round pupil without aberration or masks, or if the first point has no pupil. docs/result-file.md
// has the encoding.
Attributes pupil_pictures(const Grid& grid);

// Two hexadecimal digits for each pixel, with ff for `white`, or else for the largest.
std::string picture_text(const Array& values, std::optional<double> white = {});

}  // namespace subray
