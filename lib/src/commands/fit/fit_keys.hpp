// What the keys of a fit and its counts say about each other. All throw InputError.
#pragma once

#include "formats/counts/counts_frames.hpp"
#include "grid/grid.hpp"

namespace subray {

Measured read_measured(const Value& arguments);

// These take their keys out of the arguments, unless the grid needs them too.
FluxAndBackground take_levels(Value& arguments);
Frames take_frames(const std::string& file, Value& arguments, Inputs& inputs);

// The file says what was measured, unless the keys do. The levels are the last of the parameters' labels.
Grid read_fit_grid(Value arguments, const CountsTable& table, const FluxAndBackground& levels,
                   Inputs& inputs);

}  // namespace subray
