// Taking a source's edge out of its own frame.
#pragma once

#include "scene/source_quadrature.hpp"

namespace subray {

// Writes out the images in those of these mirrors that it has.
void unfold(Outline& outline, Mirrors which);

// About the origin. The nodes no longer stand for their images in any mirror.
void turn(Outline& outline, double angle);

// Multiplies every length.
void magnify(Outline& outline, double factor);

}  // namespace subray
