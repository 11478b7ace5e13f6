// A grid's measurements.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "detect/sorters/sorter.hpp"

namespace subray {
namespace {

constexpr size_t max_measurements = 1000;

void add_measurement(Grid& grid, const std::string& label, const Settings& settings,
                     std::span<const Observation> samples) {
  if (std::ranges::count(grid.measurement_labels, label) > 0)
    throw InputError(in_quotes(label) + " is listed twice");
  const MeasurementPointer measurement = make_measurement(label, settings);
  for (const Observation& observation : samples) {
    if (const std::string rule = measurement->conflict(observation); !rule.empty()) throw InputError(rule);
  }
  grid.problem.measurements.push_back(measurement);
  grid.measurement_labels.push_back(label);
}

}  // namespace

void read_measurements(Grid& grid, const Settings& settings) {
  check_sorter_files(settings);
  // A pupil that is wrong at the grid's two ends is refused; any other fails its own points.
  const Problem& problem = grid.problem;
  const ParameterSet extreme = grid.extreme();
  const AperturePointer first = problem.pupil.make(grid.base), last = problem.pupil.make(extreme);
  const auto sample = [&](const Aperture& aperture, const ParameterSet& point) {
    return Observation{{*problem.shape, point}, Placement::of(point), aperture, problem.tolerance, nullptr,
                       Thermal::of(point)};
  };
  const std::array samples{sample(*first, grid.base), sample(*last, extreme)};
  const Setting* given = settings.find(measure_key);
  if (given == nullptr) {
    // Only a crosstalk matrix can be wrong for these. The ideal among them was not asked for, and gets no
    // warning.
    const Setting* crosstalk = settings.file(crosstalk_key);
    (crosstalk != nullptr ? *crosstalk : settings.table()).blame([&] {
      for (const char* label : {"zernike:2-3", "zernike:1-3", "zernike:1-4", "zernike"})
        add_measurement(grid, label, settings, samples);
    });
    return;
  }
  if (given->items().size() > max_measurements)
    given->refuse(fmt::format("lists more than the limit of {}", max_measurements));
  for (const Setting& item : given->items())
    item.blame([&] { add_measurement(grid, item.text(), settings, samples); });
  if (const Setting* mixing = settings.find(mixing_key);
      mixing != nullptr && std::ranges::none_of(problem.measurements, [](const MeasurementPointer& each) {
        return each->as_sorter() != nullptr;
      }))
    mixing->refuse("needs a sorter in measure, such as \"hermite:1\" or \"zernike:1-3\"");
  warn_of_unused_noise(grid, settings);
}

}  // namespace subray
