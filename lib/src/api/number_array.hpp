// Arrays of numbers that a caller has in memory.
#pragma once

#include <optional>

#include "subray/compute_grid.hpp"

namespace subray {

// As many as an input file may hold in double precision.
inline constexpr int64_t max_array_numbers = int64_t{1} << 26U;

// Whether it has as many numbers as its shape says.
bool fills_its_shape(const Argument& array);

// Lists of numbers, or of such lists of one length, as one array.
std::optional<Argument> stacked_list(const Argument& list);

// As numpy.save would write it.
std::string npy_bytes(const Argument& array);

}  // namespace subray
