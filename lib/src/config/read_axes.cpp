// A grid's axes, in the order of the result's dimensions.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "config/units.hpp"

namespace subray {
namespace {

// Source and placement come first, in a fixed order; the rest follow by name.
std::pair<std::ptrdiff_t, std::string_view> axis_rank(const Axis& axis) {
  constexpr std::array leading{&size_key, &eccentricity_key, &angle_key, &x0_key, &y0_key, &z0_key};
  return {std::ranges::find(leading, axis.key) - leading.begin(), axis.name()};
}

void add_axis(Grid& grid, const Key& key, const Setting* setting, const Settings& settings) {
  Axis axis{&key, grid.unit.of(key),
            setting != nullptr ? AxisValues(*setting, key, settings) : AxisValues(key.fallback)};
  if (axis.values.count() > max_points / grid.points) {
    setting->refuse(
        fmt::format("with this axis the grid has more points than the limit of {} (10^8)", max_points));
  }
  grid.points *= axis.values.count();
  grid.axes.push_back(std::move(axis));
}

[[noreturn]] void refuse_name(const Setting& setting, const char* clash) {
  setting.refuse(fmt::format("{} is already {}; give the parameter another name",
                             in_quotes(setting.value().key), clash));
}

// A parameter names a dataset beside the results, and a variable in the formulas. These lists never grow,
// since a sweep that ran once must go on running; a later key or dataset clashes only in a grid that has it.
void check_reserved_names(const Setting& setting) {
  constexpr std::string_view keys =
      "shape,size,eccentricity,a1,a2,angle,x0,y0,inner,fraction,radius,vertices,points,file,clip,brightness,"
      "parameters,estimate,measure,remainder,crosstalk,background,pixel,pixels,obstruction,waist,wavelength,"
      "diameter,numerical_aperture,unit,photons,search,trials,seed,name,tolerance,eigenvalues,probabilities";
  constexpr std::string_view datasets =
      "qfi,qfi_error,qcrb,cfi,crb,status,seconds,level,noll,measurement,parameter,parameter2,parameter_unit,"
      "failure,failure_reason,grid";
  const std::string& name = setting.value().key;
  const auto fit = [](char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; };
  if (name.empty() || name.size() > 64 || std::isalpha(static_cast<unsigned char>(name[0])) == 0 ||
      !std::ranges::all_of(name, fit)) {
    setting.refuse("a parameter's name is a letter, then up to 63 letters, digits or _");
  }
  if (std::ranges::count(split(keys, ','), lower_case(name)) > 0) refuse_name(setting, "a key");
  if (is_formula_word(name)) refuse_name(setting, "a variable or function of the formulas");
  if (std::ranges::count(split(datasets, ','), name) > 0 || name.starts_with("ml_"))
    refuse_name(setting, "a dataset of the result");
}

// A parameter measures what its unit says.
Quantity named_quantity(const Setting& member, const Settings& settings) {
  const std::optional<WrittenUnit> written = written_unit(member);
  if (!written) return Quantity::pure;
  const Quantity quantity = written_quantity(*written, settings.context().unit);
  if (quantity == Quantity::angle && !may_turn(*written->unit))
    member.refuse(
        fmt::format("is in {}, but the grid's lengths are not angles; give wavelength, diameter and unit, or "
                    "give a turn in deg or rad",
                    written->unit->name));
  return quantity;
}

void add_named_axes(Grid& grid, const Setting& table, const Settings& settings) {
  const std::vector<Setting> members = table.members();
  if (std::ssize(members) > max_named_parameters)
    table.refuse(fmt::format("has more than the limit of {}", max_named_parameters));
  for (const Setting& member : members) {
    check_reserved_names(member);
    const std::string& name = member.value().key;
    if (std::ranges::count(grid.problem.named->list(), name, &Key::name) > 0) member.refuse("is given twice");
    if (std::ranges::count(grid.axes, name, &Axis::name) > 0) refuse_name(member, "a key");
    add_axis(grid, grid.problem.named->add(name, named_quantity(member, settings)), &member, settings);
  }
}

}  // namespace

void read_axes(Grid& grid, const Settings& settings) {
  for (const Key* key : grid_keys()) {
    if (key->kind != Key::Kind::axis || settings.file(*key) != nullptr) continue;
    const Setting* setting = settings.find(*key);
    if (setting != nullptr || (key->always_stored && grid.kind->takes(*key)))
      add_axis(grid, *key, setting, settings);
  }
  if (const Axis* wavelengths = grid.find_axis(wavelength_key)) {
    settings.context().shortest_wavelength = wavelengths->values.least();
    settings.context().longest_wavelength = wavelengths->values.most();
  }
  if (const Setting* named = settings.find(parameters_key)) add_named_axes(grid, *named, settings);
  std::ranges::sort(grid.axes, {}, axis_rank);
  grid.set_axes(grid.base, [](const Axis& axis) { return axis.values.unrounded(0); });
  complete_length_unit(grid);
  settings.context().named = grid.problem.named->list();
  settings.context().extreme = grid.extreme();
}

void check_parameter_names(const Grid& grid, const Settings& settings) {
  const Setting* named = settings.find(parameters_key);
  if (named == nullptr) return;
  const RowLayout row = row_layout(grid);
  for (const Setting& member : named->members()) {
    const std::string& name = member.value().key;
    if (std::ranges::count(row.fields, name, &Field::name) +
            std::ranges::count(row.dimensions, name, &InnerDimension::name) >
        0)
      refuse_name(member, "a dataset of the result");
  }
}

}  // namespace subray
