// A grid's measurements.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "fisher/sorter.hpp"
#include "formats/crosstalk_file.hpp"
#include "formats/mode_file.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

constexpr size_t most_measurements = 1000;
constexpr double widest_field = 4096;

void add_measurement(Grid& grid, const std::string& label, MeasurementInput input,
                     const std::optional<CrosstalkFile>& crosstalk) {
  if (std::ranges::count(grid.measurement_labels, label) > 0)
    throw InputError(in_quotes(label) + " is listed twice");
  if (crosstalk) input.crosstalk = crosstalk->matrix();
  MeasurementPointer measurement = make_measurement(label, input);
  // Only the finished sorter knows its modes, and so the order that the file's labels must be brought into.
  if (const auto* sorter = dynamic_cast<const Sorter*>(measurement.get()); sorter != nullptr && crosstalk) {
    input.crosstalk = crosstalk->arranged(sorter->mode_numbers(), lower_case(label).starts_with("modes"));
    const bool moved = input.crosstalk != crosstalk->matrix();
    if (moved) measurement = make_measurement(label, input);
    grid.corrected_input = grid.corrected_input || moved || crosstalk->notes().corrected;
  }
  grid.problem.measurements.push_back(std::move(measurement));
  grid.measurement_labels.push_back(label);
}

std::optional<CrosstalkFile> read_crosstalk(const Setting* given, Inputs& inputs) {
  if (given == nullptr || !names_a_file(*given)) return std::nullopt;
  return given->blame([&, name = given->text()] {
    CrosstalkFile file(inputs.bytes(name), name);
    check_crosstalk(file.matrix(), name);
    return file;
  });
}

MeasurementInput read_measurement_input(const Grid& grid, const GridSettings& settings, Inputs& inputs) {
  MeasurementInput input{
      [&inputs](const std::string& file) { return read_mode_file(inputs.bytes(file), file); }};
  if (const Setting* given = settings.find("remainder")) input.remainder = given->flag();
  if (const Setting* given = settings.find("pixels"); given != nullptr && settings.find("pixel") != nullptr) {
    input.pixels = given->whole_number(1, largest_side);
    const double field = static_cast<double>(input.pixels) * grid.extreme().detectors.pixel;
    if (field > widest_field)
      given->refuse(
          fmt::format("the camera is {:g} lambda/R wide, past the limit of {}", field, widest_field));
  }
  return input;
}

}  // namespace

bool names_a_file(const Setting& setting) {
  return setting.is(Value::Type::text) && !parse_number(setting.value().text);
}

bool lists_camera(const Setting* measure) {
  return measure != nullptr && std::ranges::any_of(measure->items(), [](const Setting& item) {
           return lower_case(item.text()).starts_with("camera");
         });
}

void read_instrument(Grid& grid, const GridSettings& settings, Inputs& inputs) {
  const MeasurementInput input = read_measurement_input(grid, settings, inputs);
  const std::optional<CrosstalkFile> crosstalk = read_crosstalk(settings.find("crosstalk"), inputs);
  const Setting* given = settings.find("measure");
  if (given == nullptr) {
    // Only a crosstalk matrix can be wrong for these. The ideal among them was not asked for, and gets no
    // warning.
    (crosstalk ? *settings.find("crosstalk") : *settings.find("size")).blame([&] {
      for (const char* label : {"zernike:2-3", "zernike:1-3", "zernike:1-4", "zernike"})
        add_measurement(grid, label, input, crosstalk);
    });
    return;
  }
  if (given->items().size() > most_measurements)
    given->refuse(fmt::format("lists more than the limit of {}", most_measurements));
  for (const Setting& item : given->items()) {
    item.blame([&, label = item.text()] { add_measurement(grid, label, input, crosstalk); });
  }
  warn_of_unused_noise(grid, settings);
}

}  // namespace subray
