// A pupil's amplitudes from an image file, on the scale of R.
#pragma once

#include "keys/settings.hpp"
#include "pupil/pixel_image.hpp"

namespace subray {

inline constexpr Key pupil_image_key{.name = "pupil",
                                     .kind = Key::Kind::text,
                                     .help = "an image of the pupil's amplitude, which may be complex",
                                     .image = true};
inline constexpr Key pupil_width_key{
    .name = "pupil_width",
    .kind = Key::Kind::number,
    .help = "the full width of that image or of a mask's in R, padding included",
    .limits = {1e-3, 1e5},
    .fallback = 2,
    .needs = &pupil_image_key};

struct PupilImage {
  PixelImage amplitudes;                  // with square pixels
  std::optional<PixelImage> phases = {};  // of a complex image, unless they are all 0
};

// Without the dark margin that opposite sides share. Throws InputError.
PupilImage read_pupil_image(const Setting& file, const Settings& settings);

// The full width in R of a mask's image: by the mask's pupil_width, the grid's, or a FITS scale. Throws
// InputError.
double mask_image_width(const PupilCards& cards, const Setting& file, const Settings& mask,
                        const Settings& grid);

}  // namespace subray
