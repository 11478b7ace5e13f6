// The numbers that make a source out of a unit shape, and the names of those that can be estimated.
// Lengths are in λ/R. "Own frame" means after scaling, before turning and moving.
#pragma once

#include <cmath>
#include <string>
#include <vector>

namespace subray {

// What changes the eigenvalues.
struct Form {
  double size = 0, eccentricity = 0, inner = 0, fraction = 0.5;
  std::vector<double> named;  // the formulas' parameters
  // Above 0, it stands in for the eccentricity. A fit of a1 and a2 needs it, to pass through a2 < a1.
  double free_aspect = 0;

  // a2/a1. The factors keep every digit as the eccentricity nears 1.
  double aspect() const {
    return free_aspect > 0 ? free_aspect : 1 / std::sqrt((1 - eccentricity) * (1 + eccentricity));
  }
  double a1() const { return size; }
  double a2() const { return size * aspect(); }
  auto operator<=>(const Form&) const = default;
};

// What does not.
struct Placement {
  double angle = 0, x0 = 0, y0 = 0;

  bool centred() const { return x0 == 0 && y0 == 0; }
};

struct Parameter {
  // From `inner` on, a parameter changes the unit shape itself.
  enum Kind { size, eccentricity, a1, a2, angle, x0, y0, inner, fraction, named };

  Kind kind = size;
  int index = 0;  // into Form::named

  bool reshapes() const { return kind >= inner; }
  bool shifts() const { return kind == x0 || kind == y0; }
  bool is_axis_length() const { return kind == a1 || kind == a2; }
  bool is_length() const { return kind == size || is_axis_length() || shifts(); }
  bool operator==(const Parameter&) const = default;
};

using Parameters = std::vector<Parameter>;

// A set of the two mirrors through the origin of the own frame. As a parity: those that flip the sign.
using Mirrors = unsigned;
inline constexpr Mirrors mirror_x = 1;  // x → -x
inline constexpr Mirrors mirror_y = 2;  // y → -y
inline constexpr Mirrors both_mirrors = 3;

// The sign that a quantity of this parity takes in this mirror image.
constexpr double mirror_sign(Mirrors parity, Mirrors image) {
  const Mirrors flips = parity & image;
  return flips == mirror_x || flips == mirror_y ? -1 : 1;
}

}  // namespace subray
