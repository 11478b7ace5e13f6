// An untruncated Gaussian pupil has no radius, so the point's lengths are scaled until it is a round pupil
// whose rim is dark.
#pragma once

#include "keys/key.hpp"

namespace subray {

inline constexpr Key psf_sigma_key{.name = "psf_sigma",
                                   .kind = Key::Kind::axis,
                                   .help = "standard deviation of a Gaussian point-spread function",
                                   .quantity = Quantity::length,
                                   .limits = {1e-30, 1e30},
                                   .stage = Stage::measurement,
                                   .sets_units = true};

// The amplitude at the rim is 2e-28, and modes up to order 55 have under 1e-12 of their light beyond it.
inline constexpr double gaussian_waist = 0.125;
inline constexpr double gaussian_sigma = 1 / (two_pi * gaussian_waist);

}  // namespace subray
