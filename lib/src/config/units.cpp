#include "config/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "pupil/kinds/gaussian_pupil.hpp"
#include "pupil/kinds/telescopes.hpp"

namespace subray {
namespace {

constexpr Key unit_key{
    .name = "unit", .kind = Key::Kind::text, .help = "of all lengths: rad, arcsec, mas, uas; or nm, um"};

// The name of the unit, and the setting that gave it.
using NamedUnit = std::pair<std::string, Setting>;

NamedUnit as_named(const WrittenUnit& written) {
  return {typed_number(written.setting)->suffix, written.setting};
}

// Whether a parameter in this unit is a length across the source, and not a turn or a phase.
bool names_lengths(const WrittenUnit& written, const Settings& settings) {
  const bool microscope = settings.find(numerical_aperture_key) != nullptr,
             telescope = settings.find(diameter_key) != nullptr || settings.find(telescope_key) != nullptr,
             gaussian = settings.find(psf_sigma_key) != nullptr;
  if (written.unit->quantity == Quantity::length) return microscope || (gaussian && !telescope);
  return !microscope && (telescope || !may_turn(*written.unit)) &&
         written_quantity(written, find_unit("mas")) == Quantity::named_length;
}

std::optional<NamedUnit> named_unit(const Settings& settings) {
  if (const Setting* given = settings.find(unit_key)) return NamedUnit(given->text(), *given);
  // A point and a scene may have no size.
  for (const Key* key : {&size_key, &x0_key, &y0_key, &psf_sigma_key, &jitter_key}) {
    const Setting* given = settings.find(*key);
    if (given == nullptr) continue;
    const std::optional<WrittenUnit> written = written_unit(*given);
    if (written && written->unit->quantity != Quantity::phase) return as_named(*written);
    if (key == &size_key) return std::nullopt;
  }
  const Setting* parameters = settings.find(parameters_key);
  for (const Setting& member : parameters != nullptr ? parameters->members() : std::vector<Setting>()) {
    if (const std::optional<WrittenUnit> written = written_unit(member);
        written && names_lengths(*written, settings))
      return as_named(*written);
  }
  return std::nullopt;
}

bool holds_length(const Setting& setting) {
  if (setting.is(Value::Type::list)) return std::ranges::any_of(setting.items(), holds_length);
  if (setting.is(Value::Type::table)) return std::ranges::any_of(setting.members(), holds_length);
  const std::optional<WrittenUnit> written = written_unit(setting);
  return written && written->unit->quantity == Quantity::length;
}

// Whether some phase is typed as an optical path, which needs the wavelength.
bool has_optical_path(const Settings& settings) {
  constexpr std::array tables{"aberration", "wavefront_noise", "optics", "instruments", "parameters"};
  return std::ranges::any_of(tables, [&](const char* name) {
    const auto given = settings.all().find(name);
    return given != settings.all().end() && holds_length(given->second);
  });
}

// Without R, only lengths across the source have a meaning.
const Unit& gaussian_unit(const NamedUnit& named, const Settings& settings) {
  refuse_keys_that_need_radius(settings);
  const Unit* unit = find_unit(named.first);
  return unit != nullptr ? *unit : require_unit(named.first, Quantity::length, named.second, "");
}

// Null for λ/R.
const Unit* find_length_unit(const Settings& settings, bool telescope) {
  const Setting *diameter = settings.find(diameter_key), *aperture = settings.find(numerical_aperture_key);
  const std::optional<NamedUnit> named = named_unit(settings);
  if (diameter == nullptr && aperture == nullptr && !(telescope && named)) {
    // The wavelength may be there only to place a spectrum's file, or to turn an optical path into a phase.
    const bool spare = settings.find(wavelength_key) == nullptr || settings.find(spectrum_key) != nullptr ||
                       (settings.find(bandwidth_key) != nullptr && settings.all().contains("components")) ||
                       has_optical_path(settings);
    if (spare && !named) return nullptr;
    if (spare && settings.find(psf_sigma_key) != nullptr) return &gaussian_unit(*named, settings);
  }
  if (diameter != nullptr && aperture != nullptr)
    aperture->refuse("give diameter (for angles) or numerical_aperture (for lengths), not both");
  settings.require(wavelength_key, "physical units need it, such as \"550 nm\"");
  if (aperture == nullptr && !telescope)
    settings.require(diameter_key, "wavelength needs it, or else numerical_aperture");
  if (!named) {
    settings.table().refuse(fmt::format("unit is missing; it says what the sizes are in, such as \"{}\"",
                                        aperture == nullptr ? "mas" : "nm"));
  }
  return aperture == nullptr ? &require_unit(named->first, Quantity::angle, named->second,
                                             "with diameter the sizes are angles")
                             : &require_unit(named->first, Quantity::length, named->second,
                                             "with numerical_aperture the sizes are lengths");
}

// λ/R in radians or metres; 0 if it is not known.
double resolution_at(const ParameterSet& point) {
  const double wavelength = point[wavelength_key], diameter = point[diameter_key],
               aperture = point[numerical_aperture_key];
  return diameter > 0 ? 2 * wavelength / diameter : aperture > 0 ? wavelength / aperture : 0;
}

void set_unit_scales(ParameterSet& point, const Unit* unit) {
  const double resolution = resolution_at(point), aperture = point[numerical_aperture_key];
  double length = unit != nullptr && resolution > 0 ? unit->size / resolution : 1,
         depth = aperture > 0 ? length * aperture : 1;
  if (const double sigma = point[psf_sigma_key]; sigma > 0) {
    const double radius = gaussian_sigma / sigma / length;
    point.set(pupil_scale_key, radius);
    length = gaussian_sigma / sigma;
    depth *= square(radius);
  }
  point.set(length_scale_key, length);
  point.set(depth_scale_key, depth);
}

}  // namespace

Keys unit_keys() { return {&wavelength_key, &diameter_key, &numerical_aperture_key, &unit_key}; }

void refuse_keys_that_need_radius(const Settings& settings) {
  for (const char* name : {"z0", "aberration", "wavefront_noise", "focus", "optics"}) {
    if (const auto given = settings.all().find(name); given != settings.all().end())
      given->second.refuse(
          "with psf_sigma and unit, it needs wavelength and numerical_aperture or diameter, which give the "
          "pupil's radius");
  }
}

void read_length_unit(Grid& grid, const Settings& settings) {
  const Telescope* telescope = find_telescope(settings);
  for (const Key* key : {&diameter_key, &numerical_aperture_key}) {
    if (telescope != nullptr && settings.find(*key) != nullptr)
      settings.find(*key)->refuse(fmt::format(
          "cannot be combined with telescope, which gives its own diameter of {} m", telescope->diameter));
  }
  const Unit* unit = settings.context().unit = find_length_unit(settings, telescope != nullptr);
  settings.context().depth_in_unit = settings.find(numerical_aperture_key) != nullptr;
  if (unit != nullptr) grid.unit.name = unit->name;
  if (settings.context().depth_in_unit) grid.unit.depth_name = grid.unit.name;
  if (unit != nullptr && telescope != nullptr)
    grid.axes.push_back({&diameter_key, "m", AxisValues(telescope->diameter)});
  if (unit != nullptr || settings.find(psf_sigma_key) != nullptr)
    grid.unit.set_scales = [unit](ParameterSet& point) { set_unit_scales(point, unit); };
}

void complete_length_unit(Grid& grid) {
  const auto varying = [&](bool gaussian_too) {
    return std::ranges::any_of(grid.axes, [&](const Axis& axis) {
      return axis.key->sets_units && axis.values.count() > 1 && (gaussian_too || axis.key != &psf_sigma_key);
    });
  };
  grid.unit.varies = varying(true);
  grid.unit.scale = grid.base[length_scale_key];
  if (!varying(false) && resolution_at(grid.base) > 0)
    grid.unit.resolution = grid.base[pupil_scale_key] / grid.unit.scale;
}

}  // namespace subray
