// Warnings for noise that a measurement does not feel. Such a sweep still runs: ideals are there to compare
// with.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "detect/sorters/sorter.hpp"

namespace subray {
namespace {

// Null if it is absent, or 0 at every point.
const Setting* noise_setting(const Grid& grid, const Settings& settings, const Key& key) {
  const Axis* axis = grid.find_axis(key);
  return axis == nullptr || axis->values.most() > 0 ? settings.find(key) : nullptr;
}

}  // namespace

void warn_of_unused_noise(const Grid& grid, const Settings& settings) {
  const Setting* crosstalk = noise_setting(grid, settings, crosstalk_key);
  std::vector<const Setting*> noises;
  for (const Key* key : {&background_key, &background_counts_key, &read_noise_key, &em_gain_key})
    noises.push_back(noise_setting(grid, settings, *key));
  const auto warn = [&](const Setting* setting, const std::string& words) {
    if (setting != nullptr) settings.warn(*setting, words);
  };
  size_t max_modes = 0;
  for (size_t i = 0; i < grid.problem.measurements.size(); ++i) {
    for (const Measurement* measurement : grid.problem.measurements[i]->detectors()) {
      if (const auto* sorter = measurement->as_sorter())
        max_modes = std::max(max_modes, sorter->outputs().numbers.size());
      if (measurement->as_counter() != nullptr) continue;
      const bool direct = measurement->traits().direct;
      const std::string ignored = fmt::format(
          "is ignored by {}, which is an ideal without noise; to include it, measure with {}",
          in_quotes(grid.measurement_labels[i]),
          direct ? "\"camera\", and give pixel and pixels" : "a list of modes, such as \"zernike:1-10\"");
      for (const Setting* noise : noises) warn(noise, ignored);
      if (grid.problem.nuisances.background) warn(settings.find(nuisance_key), "background " + ignored);
      if (!direct) warn(std::exchange(crosstalk, nullptr), ignored);
    }
  }
  const std::string no_sorter =
      "is ignored, since measure lists no sorter; add one, such as \"zernike:1-10\"";
  for (const Setting* noise : noises) {
    if (grid.problem.measurements.empty())
      warn(noise,
           "is ignored, since measure is empty and the quantum limit has no noise; add a sorter or "
           "\"camera\"");
  }
  if (max_modes == 0) {
    warn(crosstalk, no_sorter);
    warn(settings.find(remainder_key), no_sorter);
  } else if (max_modes == 1 && crosstalk != nullptr && settings.file(crosstalk_key) == nullptr) {
    warn(crosstalk,
         "is ignored, since it passes light between a sorter's modes, and there is only one; list more, or "
         "give the loss in a file");
  }
}

}  // namespace subray
