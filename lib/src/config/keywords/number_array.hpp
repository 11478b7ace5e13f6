// Arrays of numbers that a caller has in memory.
#pragma once

#include <optional>

#include "subray/compute_grid.hpp"

namespace subray {

// Whether it has as many numbers as its shape says.
bool fills_its_shape(const Argument& array);

// Lists of numbers, or of such lists of one length, as one array.
std::optional<Argument> stacked_list(const Argument& list);

// As numpy.save would write it.
std::string npy_bytes(const Argument& array);

}  // namespace subray
