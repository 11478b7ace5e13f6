// The contents of a mode file: a source's eigenmodes and its optimal measurement. docs/modes.md has the
// layout, and formats/mode_file.hpp reads a sorter from it.
#pragma once

#include "api/mode_samples.hpp"
#include "grid/grid.hpp"
#include "subray/dataset.hpp"

namespace subray {

struct ModeFileRequest {
  std::string source;  // the shape and its keys, as typed
  int samples = default_mode_samples;
};

double mode_dataset_bytes(const Grid& grid, const ModeFileRequest& request);

// Of a grid of one point. Throws InputError if that takes more than `memory` bytes, and PointError.
Dataset mode_dataset(const Grid& grid, const ModeFileRequest& request, double memory);

}  // namespace subray
