#include "measure/measurement.hpp"

#include "base/words.hpp"

namespace subray {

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
