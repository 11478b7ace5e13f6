// A sorter's modes, from the file of `subray modes`. docs/modes.md has its layout.
#pragma once

#include <string>

#include "formats/inputs.hpp"
#include "linalg/matrix.hpp"

namespace subray {

inline constexpr std::string_view mode_format = "subray-modes";
inline constexpr int64_t mode_format_version = 1;

struct StoredModes {
  Matrix coefficients;        // a column for each mode, in Noll's order, for whole radial orders
  double obstruction, waist;  // of the pupil whose modes those are
};

// From a file, or from the same contents that were supplied under this name. Throws InputError.
StoredModes read_mode_file(Inputs& inputs, const std::string& name);

}  // namespace subray
