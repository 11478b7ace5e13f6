// What lies between a detector's photoelectrons and the number that it reports.
#pragma once

#include <array>

#include "base/numbers.hpp"
#include "keys/settings.hpp"

namespace subray {

inline constexpr Key photons_key{.name = "photons",
                                 .kind = Key::Kind::axis,
                                 .help = "number of photons",
                                 .limits = {0, 1e18, true},
                                 .stage = Stage::measurement};
inline constexpr Key background_counts_key{.name = "background_counts",
                                           .kind = Key::Kind::axis,
                                           .help = "extra counts in each detector and exposure",
                                           .limits = {0, 1e18},
                                           .stage = Stage::measurement};
inline constexpr Key read_noise_key{.name = "read_noise",
                                    .kind = Key::Kind::axis,
                                    .help = "RMS of Gaussian noise in each detector's output, in electrons",
                                    .limits = {0, 1e4},
                                    .stage = Stage::measurement,
                                    .or_file = true};
inline constexpr Key em_gain_key{.name = "em_gain",
                                 .kind = Key::Kind::axis,
                                 .help = "mean gain of an electron multiplier, before the read noise",
                                 .limits = {1, 1e6},
                                 .stage = Stage::measurement};
inline constexpr Key camera_offset_key{.name = "camera_offset",
                                       .kind = Key::Kind::axis,
                                       .help = "the raw value of a detector in the dark",
                                       .limits = {-1e15, 1e15},
                                       .stage = Stage::measurement,
                                       .or_file = true};
inline constexpr Key electrons_per_count_key{.name = "electrons_per_count",
                                             .kind = Key::Kind::axis,
                                             .help = "of output, in one step of the raw value",
                                             .limits = {1e-15, 1e15},
                                             .fallback = 1,
                                             .stage = Stage::measurement,
                                             .or_file = true};
inline constexpr std::array electronics_keys{&background_counts_key, &read_noise_key, &em_gain_key,
                                             &camera_offset_key, &electrons_per_count_key};

// Of one detector. Its n electrons become a gamma variate of shape n and scale `gain`, unless that is 0, and
// the read noise is added to give its output.
struct Electronics {
  static Electronics of(const ParameterSet& point) {
    return {point[read_noise_key], point[em_gain_key], point[background_counts_key], point[camera_offset_key],
            point[electrons_per_count_key]};
  }

  bool is_noisy() const { return read_noise > 0 || gain > 0; }
  // The output for one electron, on average.
  double step() const { return gain > 0 ? gain : 1; }
  // Of the output in those steps, for so many electrons on average.
  double variance(double mean) const { return (gain > 0 ? 2 : 1) * mean + square(read_noise / step()); }
  double output(double raw) const { return (raw - offset) * electrons_per_count; }
  double raw(double output) const { return offset + output / electrons_per_count; }

  double read_noise = 0, gain = 0, background_counts = 0, offset = 0, electrons_per_count = 1;
};

// Whether the settings have a key that makes the counts Poisson, even if all the light is counted.
inline bool has_noisy_electronics(const Settings& settings) {
  return settings.find(read_noise_key) != nullptr || settings.find(em_gain_key) != nullptr;
}

// `background_counts` per source photon. A fit of the photons sets them to 0 here, and adds those counts
// itself.
inline double background_counts_per_photon(const ParameterSet& point) {
  return point[photons_key] > 0 ? point[background_counts_key] / point[photons_key] : 0;
}

}  // namespace subray
