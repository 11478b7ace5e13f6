#include "config/key_table.hpp"

#include <fmt/format.h>

#include "config/units.hpp"
#include "detect/instrument.hpp"
#include "detect/sorters/sorter.hpp"
#include "outputs/output_table.hpp"

namespace subray {

Keys measurement_keys() {
  Keys all{&measure_key,    &remainder_key, &mixing_key, &crosstalk_key,
           &background_key, &focus_key,     &optics_key, &instruments_key};
  add_keys(all, {electronics_keys.begin(), electronics_keys.end()});
  for (const MeasurementKind& kind : measurement_kinds()) add_keys(all, kind.keys);
  return all;
}

Keys result_keys() {
  Keys all;
  for (const OutputKind& kind : output_kinds()) add_keys(all, kind.keys);
  add_keys(all, {&weights_key, &point_weights_key});
  return all;
}

const Keys& grid_keys() {
  static const Keys keys = [] {
    Keys all{&shape_key};
    add_keys(all, source_keys());
    add_keys(all, {&z0_key, &parameters_key, &estimate_key, &nuisance_key, &bandwidth_key});
    add_keys(all, spectrum_keys());
    add_keys(all, {&channels_key, &sky_key, &occupation_key});
    add_keys(all, measurement_keys());
    for (const PupilKind& kind : pupil_kinds()) add_keys(all, kind.keys);
    add_keys(all, {&aberration_key, &jitter_key, &wavefront_noise_key});
    add_keys(all, unit_keys());
    add_keys(all,
             {&immersion_index_key, &sample_index_key, &emitter_key, &polar_key, &azimuth_key, &wobble_key});
    add_keys(all, result_keys());
    all.push_back(&name_key);
    std::erase_if(all, [](const Key* key) { return key->kind == Key::Kind::derived; });
    return all;
  }();
  return keys;
}

std::string key_help() {
  std::string help = "Keys (* an axis: it also takes a list or a range):\n";
  for (const Key* key : grid_keys()) {
    const bool has_default =
        key->fallback != 0 && std::isfinite(key->fallback) && !key->required && key->kind != Key::Kind::flag;
    help +=
        fmt::format("  {:<20}{}{}\n", fmt::format("{}{}", key->name, key->kind == Key::Kind::axis ? "*" : ""),
                    key->help, has_default ? fmt::format(" ({:g})", key->fallback) : "");
  }
  help += "Shapes:";
  for (const ShapeKind& kind : shape_kinds()) help += fmt::format(" {}", kind.name);
  help += "\nMeasurements:";
  for (const MeasurementKind& kind : measurement_kinds()) help += fmt::format(" {}", kind.usage);
  return help + "\nLengths are in lambda/R unless unit is given, angles in radians, information per photon.";
}

}  // namespace subray
