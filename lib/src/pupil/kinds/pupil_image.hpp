// A pupil's amplitudes from an image file, on the scale of R.
#pragma once

#include "keys/settings.hpp"

namespace subray {

inline constexpr Key pupil_image_key{
    .name = "pupil", .kind = Key::Kind::text, .help = "an image of the pupil's amplitude", .image = true};
inline constexpr Key pupil_width_key{.name = "pupil_width",
                                     .kind = Key::Kind::number,
                                     .help = "the full width of that image in R, padding included",
                                     .limits = {1e-3, 1e5},
                                     .fallback = 2,
                                     .needs = &pupil_image_key};

// Centred on the axis, with square pixels.
struct PupilImage {
  std::shared_ptr<const Matrix> amplitudes;  // a column for each row, the top one first
  double half_width = 0, half_height = 0;    // in R
};

// Without the dark margin that opposite sides share. Throws InputError.
PupilImage read_pupil_image(const Setting& file, const Settings& settings);

}  // namespace subray
