#include "commands/simulate/simulate.hpp"

#include <fmt/format.h>

#include "base/cancel.hpp"
#include "detect/sorters/sorter.hpp"

namespace subray {
namespace {

constexpr double max_simulated_values = 2e8;

}  // namespace

Grid read_simulated_grid(const Value& keys, Inputs& inputs) {
  Grid grid = read_counting_grid(keys, inputs, "simulate");
  const double photons = grid.base[photons_key];
  if (photons == 0)
    throw InputError("photons is missing; simulate needs the source's photons in one exposure");
  if (photons > max_simulated_photons)
    throw InputError(fmt::format("photons: is past the limit of {:g} for simulate", max_simulated_photons));
  if (grid.base[occupation_key] > 0)
    throw InputError("occupation: cannot be combined with simulate, which draws counts that are not bunched");
  if (keys.find(estimate_key.name) != nullptr)
    grid.warnings.emplace_back("estimate: is not used by simulate");
  const Sorter* sorter = only_counter(grid, "simulate").as_sorter();
  if (grid.problem.light.channels > 1 && sorter != nullptr && sorter->has_remainder() &&
      keys.find(remainder_key.name) == nullptr)
    grid.warnings.emplace_back(
        "the last column of each channel is its remainder, so fit these counts with remainder=true");
  return grid;
}

RawExposures::RawExposures(const Grid& grid, const DetectorLayout& layout, const ExposureRequest& request)
    : exposures_(grid.problem, layout.counter, grid.base, request.seed, layout.counter.counts_all_light()),
      is_mean_(request.mean) {}

Array RawExposures::raw(Array outputs) const {
  for (Index k = 0; k < outputs.size(); ++k) outputs[k] = exposures_.electronics()[k].raw(outputs[k]);
  return outputs;
}

Dataset simulated_dataset(const Grid& grid, const ExposureRequest& request) {
  const DetectorLayout layout(grid);
  if (as_double(request.exposures) * as_double(layout.headings.size()) > max_simulated_values)
    throw InputError(fmt::format(
        "exposures: they have more than the limit of {:g} values; subray simulate writes more to a file",
        max_simulated_values));
  Dataset dataset;
  if (are_frames(layout)) {
    for (const PixelGrid& camera : layout.cameras)
      dataset.arrays.push_back({fmt::format("arm{}", dataset.arrays.size() + 1),
                                "",
                                "",
                                {"exposure", "y", "x"},
                                {request.exposures, camera.rows, camera.columns}});
  } else {
    for (const std::string& heading : layout.headings)
      dataset.arrays.push_back({heading, "", "", {"exposure"}, {request.exposures}});
  }
  const auto size_of = [](const LabelledArray& array) {
    return array.shape.size() > 1 ? array.shape[1] * array.shape[2] : 1;
  };
  for (LabelledArray& array : dataset.arrays) array.values.reserve(request.exposures * size_of(array));
  RawExposures exposures(grid, layout, request);
  for (int64_t exposure = 0; exposure < request.exposures; ++exposure) {
    stop_if_cancelled();
    const Array values = are_frames(layout) ? layout.upright(exposures.next()) : exposures.next();
    for (const double* next = values.data(); LabelledArray & array : dataset.arrays) {
      array.values.insert(array.values.end(), next, next + size_of(array));
      next += size_of(array);
    }
  }
  return dataset;
}

}  // namespace subray
