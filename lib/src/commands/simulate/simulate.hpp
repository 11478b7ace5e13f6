// Exposures drawn from the model, as the detectors report them and as `fit` takes them.
#pragma once

#include "commands/simulate/detector_layout.hpp"
#include "commands/simulate/exposure_request.hpp"
#include "subray/dataset.hpp"

namespace subray {

// Throws InputError.
Grid read_simulated_grid(const Value& keys, Inputs& inputs);

// A copy repeats the draws.
class RawExposures {
 public:
  // Throws PointError.
  RawExposures(const Grid& grid, const DetectorLayout& layout, const ExposureRequest& request);

  Array next() { return raw(is_mean_ ? exposures_.mean() : exposures_.next()); }
  Array mean() const { return raw(exposures_.mean()); }

 private:
  Array raw(Array outputs) const;

  Exposures exposures_;
  bool is_mean_;
};

// Whether they are frames of cameras, and not a table.
inline bool are_frames(const DetectorLayout& layout) {
  return !layout.cameras.empty() && layout.channels == 1;
}

// An upright stack for each arm's camera, or else a column for each detector. Throws InputError and
// PointError.
Dataset simulated_dataset(const Grid& grid, const ExposureRequest& request);

}  // namespace subray
