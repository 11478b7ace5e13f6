// What the keys of a fit and its counts say about each other. All throw InputError.
#pragma once

#include "formats/counts/counts_frames.hpp"
#include "grid/grid.hpp"

namespace subray {

struct Frames {
  std::vector<FrameFile> files = {};  // one for each arm
  bool clip = false;                  // negative pixels are taken as 0
};

// Whether the grid or any arm has it.
bool has_detector_key(const Value& arguments, std::string_view key);
Measured read_measured(const Value& arguments);

// These take their keys out of the arguments, unless the grid needs them too.
FluxAndBackground take_levels(Value& arguments);
Frames take_frames(const std::vector<std::string>& files, Value& arguments, Inputs& inputs);

// The file says what was measured, unless the keys do. The levels are the last of the parameters' labels.
Grid read_fit_grid(Value arguments, const CountsTable& table, const FluxAndBackground& levels,
                   Inputs& inputs);

}  // namespace subray
