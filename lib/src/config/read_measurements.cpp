// A grid's measurements.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "measure/sorter.hpp"

namespace subray {
namespace {

constexpr size_t max_measurements = 1000;

void add_measurement(Grid& grid, const std::string& label, const Settings& settings) {
  if (std::ranges::count(grid.measurement_labels, label) > 0)
    throw InputError(in_quotes(label) + " is listed twice");
  grid.problem.measurements.push_back(make_measurement(label, settings));
  grid.measurement_labels.push_back(label);
}

}  // namespace

void read_measurements(Grid& grid, const Settings& settings) {
  // A file is checked even if no sorter reads it, since it is part of the sweep's identity.
  read_crosstalk(settings);
  const Setting* given = settings.find(measure_key);
  if (given == nullptr) {
    // Only a crosstalk matrix can be wrong for these. The ideal among them was not asked for, and gets no
    // warning.
    const Setting* crosstalk = settings.file(crosstalk_key);
    (crosstalk != nullptr ? *crosstalk : settings.table()).blame([&] {
      for (const char* label : {"zernike:2-3", "zernike:1-3", "zernike:1-4", "zernike"})
        add_measurement(grid, label, settings);
    });
    return;
  }
  if (given->items().size() > max_measurements)
    given->refuse(fmt::format("lists more than the limit of {}", max_measurements));
  for (const Setting& item : given->items())
    item.blame([&] { add_measurement(grid, item.text(), settings); });
  warn_of_unused_noise(grid, settings);
}

}  // namespace subray
