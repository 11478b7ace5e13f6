// A point holds its lengths in λ/R and its depths in λ/NA². These numbers say what the user's units are in
// those.
#pragma once

#include "keys/parameter_set.hpp"

namespace subray {

inline constexpr Key length_scale_key{.name = "length_scale",
                                      .kind = Key::Kind::derived,
                                      .help = "a point's lengths in one of the user's",
                                      .fallback = 1,
                                      .stage = Stage::measurement};
inline constexpr Key depth_scale_key{.name = "depth_scale",
                                     .kind = Key::Kind::derived,
                                     .help = "a point's depths in one of the user's",
                                     .fallback = 1,
                                     .stage = Stage::source};
// Not 1 only for an untruncated Gaussian, which has no radius of its own, so that the point chooses one.
inline constexpr Key pupil_scale_key{.name = "pupil_scale",
                                     .kind = Key::Kind::derived,
                                     .help = "the point's R in the user's",
                                     .fallback = 1,
                                     .stage = Stage::pupil};

inline constexpr Key wavelength_key{.name = "wavelength",
                                    .kind = Key::Kind::axis,
                                    .help = "at the band's centre, such as 550 nm",
                                    .quantity = Quantity::metres,
                                    .stage = Stage::source,
                                    .sets_units = true};
inline constexpr Key diameter_key{.name = "diameter",
                                  .kind = Key::Kind::axis,
                                  .help = "of the telescope, such as 8.2 m",
                                  .quantity = Quantity::metres,
                                  .stage = Stage::measurement,
                                  .sets_units = true};

inline constexpr Key numerical_aperture_key{.name = "numerical_aperture",
                                            .kind = Key::Kind::axis,
                                            .help = "of the microscope",
                                            .limits = {1e-30, 10},
                                            .stage = Stage::measurement,
                                            .sets_units = true};

inline double unit_scale(const Key& key, const ParameterSet& point) {
  if (key.sets_units) return 1;
  return key.quantity == Quantity::length  ? point[length_scale_key]
         : key.quantity == Quantity::depth ? point[depth_scale_key]
                                           : 1;
}

}  // namespace subray
