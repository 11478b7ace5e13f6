// A grid's axes, in the order of the result's dimensions.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

// Source and placement come first, in a fixed order; the rest follow by name.
std::pair<std::ptrdiff_t, std::string_view> axis_rank(const Axis& axis) {
  constexpr auto leading = std::to_array<std::string_view>({"size", "eccentricity", "angle", "x0", "y0"});
  return {std::ranges::find(leading, axis.name) - leading.begin(), axis.name};
}

void add_axis(Grid& grid, Axis axis, const Setting* setting) {
  if (axis.values.count() > most_points / grid.points) {
    setting->refuse(
        fmt::format("with this axis the grid has more points than the limit of {} (10^8)", most_points));
  }
  grid.points *= axis.values.count();
  axis.set(grid.base, axis.values[0]);
  grid.axes.push_back(std::move(axis));
}

// A parameter names a dataset beside the results, and a variable in the formulas.
void check_parameter_name(const Setting& setting) {
  constexpr auto datasets = std::to_array<std::string_view>(
      {"qfi", "qfi_error", "qcrb", "cfi", "crb", "status", "seconds", "level", "noll", "measurement",
       "parameter", "parameter2", "parameter_unit", "failure", "failure_reason", "grid"});
  const std::string& name = setting.value().key;
  const auto fit = [](char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; };
  if (name.empty() || name.size() > 64 || std::isalpha(static_cast<unsigned char>(name[0])) == 0 ||
      !std::ranges::all_of(name, fit)) {
    setting.refuse("a parameter's name is a letter, then up to 63 letters, digits or _");
  }
  const char* clash = find_key(name) != nullptr || is_parameter_name(name) ? "a key"
                      : is_formula_word(name) ? "a variable or function of the formulas"
                      : std::ranges::count(datasets, name) > 0 || name.starts_with("ml_")
                          ? "a dataset of the result"
                          : nullptr;
  if (clash != nullptr)
    setting.refuse(fmt::format("{} is already {}; give the parameter another name", in_quotes(name), clash));
}

void add_named_axes(Grid& grid, const Setting& table) {
  const std::vector<Setting> members = table.members();
  if (std::ssize(members) > most_named_parameters)
    table.refuse(fmt::format("has more than the limit of {}", most_named_parameters));
  grid.base.form.named.resize(members.size());
  for (const Setting& member : members) {
    check_parameter_name(member);
    const std::string& name = member.value().key;
    if (std::ranges::count(grid.named, name) > 0) member.refuse("is given twice");
    add_axis(grid,
             {name,
              "parameter " + name,
              "1",
              AxisValues(member, {}),
              {.in_eigenproblem = true},
              static_cast<int>(grid.named.size())},
             &member);
    grid.named.push_back(name);
  }
}

}  // namespace

void read_axes(Grid& grid, const GridSettings& settings, const ShapeKind& kind) {
  settings.require("size", "every grid needs one");
  for (const Key& key : grid_keys()) {
    if (key.takes != Key::Takes::axis) continue;
    const Setting* setting = settings.find(key.name);
    if (setting == nullptr && !(key.axis.stored_by_default && kind.takes(key.name))) continue;
    if (key.name == "crosstalk" && names_a_file(*setting)) continue;
    const bool length = key.axis.quantity == Quantity::length;
    const std::string units = length ? grid.unit.name : key.axis.quantity == Quantity::angle ? "rad" : "1";
    AxisValues values =
        setting != nullptr ? AxisValues(*setting, key.interval) : AxisValues(key.axis.slot(grid.base));
    add_axis(grid,
             {std::string(key.name), std::string(key.help), units, std::move(values), key.axis, -1,
              length ? grid.unit.scale : 1},
             setting);
  }
  if (const Setting* named = settings.find("parameters")) add_named_axes(grid, *named);
  std::ranges::sort(grid.axes, {}, axis_rank);
}

}  // namespace subray
