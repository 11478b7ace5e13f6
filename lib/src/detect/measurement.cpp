#include "detect/measurement.hpp"

#include <fmt/format.h>

#include "base/words.hpp"

namespace subray {

void warn_of_background_in_counts(const Settings& settings, double largest) {
  if (largest < 1) return;
  settings.warn(
      *settings.find(background_key),
      fmt::format("{:g} is per source photon, so one detector gets at least as much background as the "
                  "whole source gives; if it is in counts, divide it by the source's photons",
                  largest));
}

const MeasurementKind& find_measurement_kind(std::string_view label) {
  const std::string name = lower_case(trim(label.substr(0, label.find(':'))));
  std::vector<std::string> names;
  for (const MeasurementKind& kind : measurement_kinds()) {
    if (kind.name == name) return kind;
    names.emplace_back(kind.name);
  }
  throw InputError(unknown_word("measurement", name, names));
}

MeasurementPointer make_measurement(std::string_view label, const Settings& settings) {
  const size_t colon = label.find(':');
  return find_measurement_kind(label).make(
      colon == label.npos ? std::nullopt : std::optional(trim(label.substr(colon + 1))), settings);
}

}  // namespace subray
