#include "scene/outline.hpp"

#include "base/numbers.hpp"

namespace subray {

void unfold(Outline& outline, Mirrors which) {
  for (const Mirrors mirror : {mirror_x, mirror_y}) {
    if ((outline.mirrors & which & mirror) == 0) continue;
    const double along_x = mirror_sign(mirror_x, mirror), along_y = mirror_sign(mirror_y, mirror);
    outline.x = stacked(outline.x, along_x * outline.x);
    outline.y = stacked(outline.y, along_y * outline.y);
    outline.dx = stacked(outline.dx, -along_x * outline.dx) / 2;
    outline.dy = stacked(outline.dy, -along_y * outline.dy) / 2;
    for (Outline::NormalVelocity& velocity : outline.velocities)
      velocity.outward =
          stacked(velocity.outward, mirror_sign(velocity.parity, mirror) * velocity.outward) / 2;
  }
  outline.mirrors &= ~which;
}

void turn(Outline& outline, double angle) {
  outline.mirrors = 0;
  if (angle == 0) return;
  const double cosine = std::cos(angle), sine = std::sin(angle);
  rotate(outline.x, outline.y, cosine, sine);
  rotate(outline.dx, outline.dy, cosine, sine);
}

void magnify(Outline& outline, double factor) {
  for (Array* lengths : {&outline.x, &outline.y, &outline.dx, &outline.dy}) *lengths *= factor;
  for (Outline::NormalVelocity& velocity : outline.velocities) {
    velocity.outward *= square(factor);
    velocity.sliding *= square(factor);
  }
}

}  // namespace subray
