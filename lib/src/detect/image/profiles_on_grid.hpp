// The shortcut for a camera behind an objective of high aperture, whose optics are masks and polarisers.
//
// Such optics commute with an emitter's plane wave, so that wave can multiply the moments on the camera's
// grid. Only the objective's profiles then go through the optics, however many emitters there are.
#pragma once

#include "detect/image/camera_readout.hpp"

namespace subray {

// The CameraReadout's margin that holds the emitters. Returns nullopt if the shortcut does not apply.
std::optional<double> grid_margin(State& state, const PixelGrid& grid);

// These throw PointError.
void send_profiles(State& state, const OpticalTrain& train, CameraReadout& readout);
Plan plan_profiles(State& state, const OpticalTrain& train, const CameraReadout& readout);

}  // namespace subray
