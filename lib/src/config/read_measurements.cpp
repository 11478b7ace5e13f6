// A grid's measurements.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "config/read_instruments.hpp"
#include "detect/sorters/sorter.hpp"
#include "pupil/kinds/pupil_image.hpp"

namespace subray {
namespace {

constexpr size_t max_measurements = 1000;

// Why a measurement cannot take the grid's light. Empty if it can.
std::string conflict_of(const Measurement& measurement, std::span<const Observation> samples,
                        const WavefrontNoise& noise) {
  for (const Observation& observation : samples) {
    if (std::string rule = measurement.conflict(observation); !rule.empty()) return rule;
    for (const Measurement* detector : measurement.detectors()) {
      if (detector->traits().direct && !noise.terms.empty())
        return "direct cannot be combined with wavefront_noise; measure with a camera of small pixels";
      if (!noise.segment_piston || noise.segment_piston->is_zero()) continue;
      Observation with_pistons = observation;
      with_pistons.random.segment_piston = 1;
      if (std::string rule = detector->conflict_with_optics(with_pistons, false); !rule.empty()) return rule;
    }
  }
  return {};
}

void add_measurement(Grid& grid, const std::string& label, const MeasurementPointer& measurement,
                     std::span<const Observation> samples) {
  if (std::ranges::count(grid.measurement_labels, label) > 0)
    throw InputError(in_quotes(label) + " is listed twice");
  if (const std::string rule = conflict_of(*measurement, samples, grid.problem.noise); !rule.empty())
    throw InputError(rule);
  if (grid.problem.varies_pixels() && std::ssize(grid.problem.parameters) > max_dense_pixels &&
      std::ranges::any_of(measurement->detectors(),
                          [](const Measurement* detector) { return detector->as_discrete() == nullptr; }))
    throw InputError(
        fmt::format("direct and achromatic take at most {} pixels with estimate = [\"image\"], and this "
                    "image has {}; measure with a camera",
                    max_dense_pixels, grid.problem.parameters.size()));
  grid.problem.measurements.push_back(measurement);
  grid.measurement_labels.push_back(label);
}

// Without `measure`, a grid has its instruments, or else the paper's four sorters.
void add_default_measurements(Grid& grid, const Settings& settings, const InstrumentReader& instruments,
                              std::span<const Observation> samples) {
  const Setting *named = settings.find(instruments_key), *crosstalk = settings.file(crosstalk_key);
  std::vector<std::string> labels = instruments.names();
  if (labels.empty()) labels = {"zernike:2-3", "zernike:1-3", "zernike:1-4", "zernike"};
  (named != nullptr       ? *named
   : crosstalk != nullptr ? *crosstalk
                          : settings.table())
      .blame([&] {
        for (const std::string& label : labels) {
          const MeasurementPointer measurement = instruments.measurement(label);
          // The ideal was not asked for, so it gets no warning, and is left out where it cannot work, or
          // takes thousands of modes as it does in vector light.
          if (label != "zernike" ||
              (!samples[0].objective && conflict_of(*measurement, samples, grid.problem.noise).empty()))
            add_measurement(grid, label, measurement, samples);
        }
      });
}

void check_unused_keys(const Grid& grid, const Settings& settings, const InstrumentReader& instruments,
                       UsedValues& used) {
  const Setting *width = settings.find(pupil_width_key), *named = settings.find(instruments_key);
  if (width != nullptr && settings.find(pupil_image_key) == nullptr && !instruments.reads_image())
    width->refuse("applies only with pupil, or with a mask that is an image");
  for (const Setting& instrument : named != nullptr ? named->members() : std::vector<Setting>()) {
    if (std::ranges::count(grid.measurement_labels, instrument.value().key) > 0)
      used.insert(&instrument.value());
    // One from the top of the file may have served an earlier grid.
    if (!used.contains(&instrument.value()))
      settings.warn(instrument, "is not computed, since measure does not list it");
  }
  for (const Key* key : {&focus_key, &optics_key}) {
    if (settings.find(*key) != nullptr && grid.problem.measurements.empty())
      settings.warn(*settings.find(*key),
                    "is ignored, since measure is empty and the quantum limit comes before any optics");
  }
  const auto has_sorter = [](const MeasurementPointer& each) {
    return std::ranges::any_of(each->detectors(),
                               [](const Measurement* detector) { return detector->as_sorter() != nullptr; });
  };
  if (const Setting* mixing = settings.find(mixing_key);
      mixing != nullptr && std::ranges::none_of(grid.problem.measurements, has_sorter))
    mixing->refuse("needs a sorter in measure, such as \"hermite:1\" or \"zernike:1-3\"");
}

}  // namespace

void read_measurements(Grid& grid, const Settings& settings, const InstrumentReader& instruments,
                       UsedValues& used) {
  check_sorter_files(settings);
  // A pupil that is wrong at the grid's two ends is refused; any other fails its own points.
  const Problem& problem = grid.problem;
  const ParameterSet extreme = grid.extreme();
  const AperturePointer first = problem.pupil.make(grid.base), last = problem.pupil.make(extreme);
  const std::array samples{sample_observation(problem, *first, grid.base),
                           sample_observation(problem, *last, extreme)};
  const Setting* given = settings.find(measure_key);
  if (given == nullptr) add_default_measurements(grid, settings, instruments, samples);
  if (given != nullptr && given->items().size() > max_measurements)
    given->refuse(fmt::format("lists more than the limit of {}", max_measurements));
  for (const Setting& item : given != nullptr ? given->items() : std::vector<Setting>())
    item.blame([&] { add_measurement(grid, item.text(), instruments.measurement(item.text()), samples); });
  check_unused_keys(grid, settings, instruments, used);
  if (given != nullptr || !instruments.names().empty()) warn_of_unused_noise(grid, settings);
}

}  // namespace subray
