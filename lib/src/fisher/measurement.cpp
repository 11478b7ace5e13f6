#include "fisher/measurement.hpp"

#include <array>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "optics/mode_light.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

struct MeasurementKind {
  std::string_view name;
  MeasurementPointer (*make)(std::optional<std::string_view>, const MeasurementInput&);
};

constexpr auto measurement_kinds = std::to_array<MeasurementKind>({
    {"zernike", make_zernike},
    {"modes", make_fixed_sorter},
    {"direct", make_direct},
    {"camera", make_camera},
});

}  // namespace

const Light& Scene::modes() {
  if (!known_modes) known_modes = mode_light(source, placement, pupil, accuracy, wanted_order);
  return *known_modes;
}

const Light& Scene::higher_modes() {
  if (!known_higher_modes) {
    const Light& all = modes();
    const Index first = std::min(mode_count(wanted_order), all.outcomes());
    all.add_outcomes(first, all.outcomes() - first,
                     known_higher_modes.emplace(all.parameters, 1, all.has_dark()).table.data());
  }
  return *known_higher_modes;
}

const Cloud& Scene::cloud() {
  if (!known_cloud) known_cloud = instrument_cloud(source, placement, accuracy);
  return *known_cloud;
}

MeasurementPointer make_measurement(std::string_view label, const MeasurementInput& input) {
  const size_t colon = label.find(':');
  const std::string name = lower_case(trim(label.substr(0, colon)));
  std::vector<std::string> names;
  for (const MeasurementKind& kind : measurement_kinds) {
    if (kind.name == name) {
      return kind.make(colon == label.npos ? std::nullopt : std::optional(trim(label.substr(colon + 1))),
                       input);
    }
    names.emplace_back(kind.name);
  }
  throw InputError(unknown_word("measurement", name, names));
}

}  // namespace subray
