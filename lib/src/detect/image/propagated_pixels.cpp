#include "detect/image/propagated_pixels.hpp"

#include "detect/image/pixel_tiles.hpp"
#include "detect/image/profiles_on_grid.hpp"
#include "optics/sky_image.hpp"

namespace subray {
namespace {

DetectorDemand pixel_demand(const State& state, const PixelGrid& grid) {
  const auto [width, height] = bluest_field(state, grid);
  return camera_demand(width, height);
}

Probabilities finished(const CameraReadout& readout, const State& state, const OpticalTrain& train) {
  Probabilities light = readout.finish(!needs_positive_sums(state));
  light.count_error = train.count_error();
  return light;
}

}  // namespace

Probabilities pixels_by_propagation(State& state, const PixelGrid& grid) {
  const Propagation propagation(state, pixel_demand(state, grid));
  CameraReadout readout(state, propagation.train(), grid);
  propagation.send(readout);
  return finished(readout, state, propagation.train());
}

Probabilities propagated_pixels(State& state, const PixelGrid& grid) {
  const std::optional<double> margin = grid_margin(state, grid);
  if (!margin) return pixels_by_propagation(state, grid);
  const std::shared_ptr<const OpticalTrain> train = light_train(state, pixel_demand(state, grid));
  CameraReadout readout(state, *train, grid, *margin);
  send_profiles(state, *train, readout);
  return finished(readout, state, *train);
}

Vector propagated_sky(State& state, const PixelGrid& grid) {
  const CameraAxes axes(state, grid);
  const auto [width, height] = bluest_field(state, grid);
  return axes.pixels(sky_image(state, width, height, axes.x.nodes, axes.y.nodes)).cwiseMax(0);
}

Plan plan_propagated_pixels(State& state, const PixelGrid& grid) {
  const std::optional<double> margin = grid_margin(state, grid);
  const std::shared_ptr<const OpticalTrain> train = light_train(state, pixel_demand(state, grid));
  const CameraReadout readout(state, *train, grid, margin.value_or(0));
  const double rows = table_rows(state.source);
  Plan plan = margin ? plan_profiles(state, *train, readout)
                     : Propagation(state, pixel_demand(state, grid)).plan(readout, readout.work_per_image());
  plan.held += (4 + rows * (2 + rows)) * readout.sample_count() + square(rows) * as_double(grid.count());
  const auto [width, height] = bluest_field(state, grid);
  return state.thermal.sky > 0 ? plan + plan_sky_image(state, width, height) : plan;
}

}  // namespace subray
