// An image to which the image keys do not apply, but whose size is known.
#pragma once

#include <string>
#include <string_view>

#include "formats/images/image_stack.hpp"

namespace subray {

// The values keep their scale, as counts do. Throws InputError, also for another size or a stack.
Plane read_sized_image(std::string_view bytes, const std::string& file, Index columns, Index rows);

}  // namespace subray
