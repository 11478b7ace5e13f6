// A stack of fields in the pupil, as the modes of a sorter.
#pragma once

#include <string>

#include "linalg/complex.hpp"

namespace subray {

struct FieldStack {
  ComplexMatrix fields;  // (field, pixel), with the pixels row by row from the top
  Index columns;
};

// Any stack of images; only .npy may be complex. Throws InputError, also if some input would gain light.
FieldStack read_field_stack(std::string_view bytes, const std::string& file, const std::string& hdu);

}  // namespace subray
