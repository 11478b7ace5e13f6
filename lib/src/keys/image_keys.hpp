// The keys that settle what an image file leaves open.
#pragma once

#include "formats/images/source_image.hpp"
#include "keys/settings.hpp"

namespace subray {

const Keys& image_keys();

// Of the file that the setting names: a column for each row of pixels, the top one first. Throws InputError.
std::shared_ptr<const Matrix> read_image(const Setting& file, const Settings& settings);

SourceImageOptions read_image_options(const Settings& settings);

}  // namespace subray
