// A grid's measurements.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "formats/mode_file.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

constexpr size_t most_measurements = 1000;

void add_measurement(Grid& grid, const std::string& label, const MeasurementInput& input) {
  if (std::ranges::count(grid.measurement_labels, label) > 0)
    throw InputError(in_quotes(label) + " is listed twice");
  grid.problem.measurements.push_back(make_measurement(label, input));
  grid.measurement_labels.push_back(label);
}

}  // namespace

void read_instrument(Grid& grid, const GridSettings& settings, Inputs& inputs) {
  const MeasurementInput input{
      [&](const std::string& file) { return read_mode_file(inputs.bytes(file), file); }};
  const Setting* given = settings.find("measure");
  if (given == nullptr) {
    for (const char* label : {"zernike:2-3", "zernike:1-3", "zernike:1-4", "zernike"})
      add_measurement(grid, label, input);
    return;
  }
  if (given->items().size() > most_measurements)
    given->refuse(fmt::format("lists more than the limit of {}", most_measurements));
  for (const Setting& item : given->items()) {
    const std::string label = item.text();
    item.blame([&] { add_measurement(grid, label, input); });
  }
}

}  // namespace subray
