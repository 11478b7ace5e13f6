// Images and matrices from users' files. Each matrix has a column for each row of the file, the top one
// first. All throw InputError.
#pragma once

#include <string>
#include <string_view>

#include "math/matrix.hpp"

namespace subray {

inline constexpr Index largest_side = 4096;

// FITS (perhaps gzipped), PNG or text, by its content. `clip` sets NaN and negative pixels to 0.
Matrix read_image(std::string_view bytes, const std::string& file, bool clip);

// The values as they are.
Matrix read_fits(std::string_view bytes, const std::string& file);
Matrix read_png(std::string_view bytes, const std::string& file);
Matrix read_text_matrix(std::string_view bytes, const std::string& file);

void check_image_size(const std::string& file, long long width, long long height);

}  // namespace subray
