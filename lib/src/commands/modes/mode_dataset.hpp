// The contents of a mode file: a source's eigenmodes and its optimal measurement. docs/modes.md has the
// layout, and formats/mode_file.hpp reads a sorter from it.
#pragma once

#include "commands/modes/mode_samples.hpp"
#include "grid/grid.hpp"
#include "linalg/complex.hpp"
#include "subray/dataset.hpp"

namespace subray {

struct ModeFileRequest {
  std::string source;  // the shape and its keys, as typed
  int samples = default_mode_samples;
};

double mode_dataset_bytes(const Grid& grid, const ModeFileRequest& request);

// Of a grid of one point. Throws InputError if that takes more than `memory` bytes, and PointError.
Dataset mode_dataset(const Grid& grid, const ModeFileRequest& request, double memory);

// A mode file for any sorter behind the pupil of `grid.base`: `optimal_modes`, and each mode's field in the
// pupil and in the image. `coefficients` has orthonormal columns, on the aperture's own modes P q_j without
// the factor (-i)^p. The dimension `mode` runs over them, and the caller may append arrays and attributes.
// Throws PointError.
Dataset sorter_dataset(const Grid& grid, const ComplexMatrix& coefficients);

}  // namespace subray
