// The source's photons a second, and the times that follow from the photons that a task needs.
#pragma once

#include <cmath>

#include "keys/key.hpp"

namespace subray {

inline constexpr Key rate_key{.name = "rate",
                              .kind = Key::Kind::axis,
                              .help = "source photons a second through the pupil; gives the time needed",
                              .limits = {0, 1e100, true},
                              .stage = Stage::measurement,
                              .stored_unit = "1/s"};
inline constexpr Key magnitude_key{.name = "magnitude",
                                   .kind = Key::Kind::axis,
                                   .help = "AB magnitude at the band's centre, in place of rate",
                                   .limits = {-100, 100},
                                   .stage = Stage::measurement,
                                   .stored_unit = "mag"};

// Those that bring the Chernoff bound, exp(-N ξ)/2, down to the error probability.
inline double photons_to_detect(double exponent, double error_probability) {
  return std::log(0.5 / error_probability) / std::abs(exponent);
}

}  // namespace subray
