#include "commands/simulate/expected.hpp"

#include "commands/simulate/detector_layout.hpp"
#include "formats/dataset.hpp"

namespace subray {
namespace {

LabelledArray pixel_coordinate(const char* name, const Grid& grid, Index count, double step, double centre) {
  const double half = step * as_double(count - 1) / 2;
  const Array places = Array::LinSpaced(count, centre - half, centre + half) / grid.unit.scale;
  return {name, "centre of the pixel", grid.unit.name, {name}, {count}, {places.begin(), places.end()}};
}

// Cameras give images if they are alike. With several, x and y count from each one's own centre.
std::vector<LabelledArray> outcome_coordinates(const Grid& grid, const DetectorLayout& layout) {
  const std::vector<PixelGrid>& cameras = layout.cameras;
  const auto is_like_first = [&](const PixelGrid& each) {
    return each.columns == cameras[0].columns && each.rows == cameras[0].rows &&
           each.pixel == cameras[0].pixel;
  };
  if (cameras.empty() || !std::ranges::all_of(cameras, is_like_first))
    return {text_array("detector", "as subray fit names its column", "detector", layout.headings)};
  std::vector<LabelledArray> coordinates;
  if (layout.channels > 1)
    coordinates.push_back(coordinate({"channel", "from the red end of the band", layout.channels, {}}));
  const bool is_alone = cameras.size() == 1;
  if (!is_alone) coordinates.push_back(coordinate({"arm", "of the instrument", std::ssize(cameras), {}}));
  const PixelGrid& camera = cameras[0];
  coordinates.push_back(pixel_coordinate("y", grid, camera.rows, -camera.pixel, is_alone ? camera.y : 0));
  coordinates.push_back(pixel_coordinate("x", grid, camera.columns, camera.pixel, is_alone ? camera.x : 0));
  return coordinates;
}

}  // namespace

Grid read_expected_grid(const Value& keys, Inputs& inputs) {
  Grid grid = read_counting_grid(keys, inputs, "expected");
  if (std::ranges::any_of(only_counter(grid, "expected").electronics(grid.base), [](const Electronics& each) {
        return each.gain > 0 || each.offset != 0 || each.electrons_per_count != 1;
      }))
    grid.warnings.emplace_back(
        "the expected counts are photoelectrons, before em_gain, camera_offset and electrons_per_count; "
        "simulate with mean gives the raw values");
  return grid;
}

Dataset expected_dataset(const Grid& grid) {
  const DetectorLayout layout(grid);
  const Array values = parameter_values(grid.problem.parameters, grid.base);
  const ExactModel model(grid.problem, layout.counter, grid.problem.parameters, grid.base, {values, values});
  Probabilities light = model(values);
  light.table.row(0) += model.stray_light().matrix().transpose();

  Dataset dataset{outcome_coordinates(grid, layout), {{"measurement", grid.measurement_labels[0]}}};
  LabelledArray counts{"counts", "mean counts per source photon", "1"}, slopes{"counts_derivative",
                                                                               "derivative of counts",
                                                                               "1/parameter_unit[parameter]",
                                                                               {"parameter"},
                                                                               {values.size()}};
  for (LabelledArray* array : {&counts, &slopes}) {
    for (const LabelledArray& axis : dataset.arrays) {
      array->dimensions.push_back(axis.name);
      array->shape.push_back(axis.shape[0]);
    }
  }
  for (Index row = 0; row <= values.size(); ++row) {
    Array own = (row > 0 ? grid.parameter_scales[row - 1] : 1) * light.table.row(row);
    if (counts.dimensions.back() == "x") own = layout.upright(std::move(own));
    std::ranges::copy(own, std::back_inserter((row > 0 ? slopes : counts).values));
  }
  dataset.arrays.push_back(
      text_array("parameter", "estimated parameter", "parameter", grid.parameter_labels));
  dataset.arrays.push_back(
      text_array("parameter_unit", "unit of each parameter", "parameter", grid.parameter_units));
  dataset.arrays.push_back(std::move(counts));
  dataset.arrays.push_back(std::move(slopes));
  return dataset;
}

}  // namespace subray
