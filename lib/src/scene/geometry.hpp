// The numbers that make a source out of a unit shape. Lengths are in λ/R. "Own frame" means after scaling,
// before turning and moving.
#pragma once

#include <cmath>

#include "keys/parameter_set.hpp"
#include "keys/units.hpp"

namespace subray {

inline constexpr Key size_key{.name = "size",
                              .kind = Key::Kind::axis,
                              .help = "size of the source",
                              .quantity = Quantity::length,
                              .limits = not_negative,
                              .fallback = 1,
                              .stage = Stage::source,
                              .required = true,
                              .estimable = true,
                              .always_stored = true};
inline constexpr Key eccentricity_key{.name = "eccentricity",
                                      .kind = Key::Kind::axis,
                                      .help = "eccentricity of the source",
                                      .limits = below_one,
                                      .stage = Stage::source,
                                      .estimable = true,
                                      .squared = true,
                                      .always_stored = true};
inline constexpr Key a1_key{.name = "a1",
                            .kind = Key::Kind::derived,
                            .help = "scale along x",
                            .quantity = Quantity::length,
                            .limits = not_negative,
                            .stage = Stage::measurement,
                            .estimable = true};
inline constexpr Key a2_key{.name = "a2",
                            .kind = Key::Kind::derived,
                            .help = "scale along y",
                            .quantity = Quantity::length,
                            .limits = not_negative,
                            .stage = Stage::measurement,
                            .estimable = true};
// Above 0, it stands in for the eccentricity. A fit of a1 and a2 needs it, to pass through a2 < a1.
inline constexpr Key free_aspect_key{
    .name = "free_aspect", .kind = Key::Kind::derived, .help = "a2/a1", .stage = Stage::source};
inline constexpr Key angle_key{.name = "angle",
                               .kind = Key::Kind::axis,
                               .help = "counter-clockwise turn of the source",
                               .quantity = Quantity::angle,
                               .limits = {-1e6, 1e6},
                               .stage = Stage::orientation,
                               .estimable = true,
                               .always_stored = true};
inline constexpr Key x0_key{.name = "x0",
                            .kind = Key::Kind::axis,
                            .help = "position of the source along x",
                            .quantity = Quantity::length,
                            .stage = Stage::measurement,
                            .estimable = true,
                            .always_stored = true};
inline constexpr Key y0_key{.name = "y0",
                            .kind = Key::Kind::axis,
                            .help = "position of the source along y",
                            .quantity = Quantity::length,
                            .stage = Stage::measurement,
                            .estimable = true,
                            .always_stored = true};

inline constexpr Key z0_key{.name = "z0",
                            .kind = Key::Kind::axis,
                            .help = "depth of the source",
                            .quantity = Quantity::depth,
                            .limits = {-1e30, 1e30},
                            .stage = Stage::measurement,
                            .estimable = true};
// One colour of a band. Its lengths across the source are already in its own λ/R.
inline constexpr Key frequency_key{.name = "frequency",
                                   .kind = Key::Kind::derived,
                                   .help = "over that of the band's centre",
                                   .fallback = 1,
                                   .stage = Stage::source};

inline bool is_shift(const Key* key) { return key == &x0_key || key == &y0_key; }
inline bool is_axis_length(const Key* key) { return key == &a1_key || key == &a2_key; }
inline bool is_length(const Key* key) { return key == &size_key || is_axis_length(key) || is_shift(key); }
// Whether it may change the unit shape itself.
inline bool reshapes(const Key* key) {
  return !is_length(key) && key != &eccentricity_key && key != &angle_key && key != &z0_key;
}

// The depth, in λ/NA², that is as long as a length of 1 across the source. It needs a numerical aperture.
inline double depth_per_length(const ParameterSet& point) {
  return point[depth_scale_key] / point[length_scale_key] / point[frequency_key];
}

struct Scaling {
  explicit Scaling(const ParameterSet& point)
      : size(point[size_key]), eccentricity(point[eccentricity_key]), free_aspect(point[free_aspect_key]) {}

  // a2/a1. The factors keep every digit as the eccentricity nears 1.
  double aspect() const {
    return free_aspect > 0 ? free_aspect : 1 / std::sqrt((1 - eccentricity) * (1 + eccentricity));
  }
  double a1() const { return size; }
  double a2() const { return size * aspect(); }

  double size, eccentricity, free_aspect;
};

struct Placement {
  static Placement of(const ParameterSet& point) { return {point[angle_key], point[x0_key], point[y0_key]}; }

  bool centred() const { return x0 == 0 && y0 == 0; }
  double offset() const { return centred() ? 0 : std::hypot(x0, y0); }

  double angle = 0, x0 = 0, y0 = 0;
};

// A set of the two mirrors through the origin of the source's frame. As a parity: those that flip the sign.
using Mirrors = unsigned;
inline constexpr Mirrors mirror_x = 1;  // x → -x
inline constexpr Mirrors mirror_y = 2;  // y → -y
inline constexpr Mirrors both_mirrors = 3;

// The sign that a quantity of this parity takes in this mirror image.
constexpr double mirror_sign(Mirrors parity, Mirrors image) {
  const Mirrors flips = parity & image;
  return flips == mirror_x || flips == mirror_y ? -1 : 1;
}

struct Symmetry {
  bool round = false;  // unchanged by any rotation
  Mirrors mirrors = 0;
  bool inversion = false;  // through the origin
};

}  // namespace subray
