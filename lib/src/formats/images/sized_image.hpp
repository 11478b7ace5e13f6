// An image to which the image keys do not apply, but whose size is known.
#pragma once

#include <string>
#include <string_view>

#include "linalg/matrix.hpp"

namespace subray {

// A column for each row, the top one first. Throws InputError, also for another size or a stack.
Matrix read_sized_image(std::string_view bytes, const std::string& file, Index columns, Index rows);

}  // namespace subray
