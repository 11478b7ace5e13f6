// The parameters to estimate.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

// In the order of Parameter::Kind.
constexpr auto parameter_names = std::to_array<std::string_view>(
    {"size", "eccentricity", "a1", "a2", "angle", "x0", "y0", "inner", "fraction"});

bool add_parameter(Grid& grid, const std::string& label, const GridSettings& settings,
                   const ShapeKind& kind) {
  const std::optional<Parameter> parameter = find_parameter(label, grid, settings, kind);
  if (!parameter) return false;
  Parameters& parameters = grid.problem.parameters;
  if (std::ranges::count(parameters, *parameter) > 0) throw InputError(in_quotes(label) + " is listed twice");
  parameters.push_back(*parameter);
  const auto has = [&](Parameter::Kind which) {
    return std::ranges::count(parameters, which, &Parameter::kind) > 0;
  };
  if ((has(Parameter::size) || has(Parameter::eccentricity)) && (has(Parameter::a1) || has(Parameter::a2))) {
    throw InputError("takes size and eccentricity, or a1 and a2, but not both kinds");
  }
  grid.parameter_labels.push_back(label);
  grid.parameter_scales.push_back(parameter->is_length() ? grid.unit.scale : 1);
  grid.parameter_units.emplace_back(parameter->is_length()                ? grid.unit.name
                                    : parameter->kind == Parameter::angle ? "rad"
                                                                          : "1");
  return true;
}

}  // namespace

std::optional<Parameter> find_parameter(const std::string& label, const Grid& grid,
                                        const GridSettings& settings, const ShapeKind& kind) {
  if (const auto named = std::ranges::find(grid.named, label); named != grid.named.end()) {
    return Parameter{Parameter::named, static_cast<int>(named - grid.named.begin())};
  }
  const auto* name = std::ranges::find(parameter_names, lower_case(label));
  if (name == parameter_names.end()) {
    std::vector<std::string> known = settings.dropped_parameters();
    if (std::ranges::count(known, label) > 0) return std::nullopt;
    known.insert(known.end(), parameter_names.begin(), parameter_names.end());
    known.insert(known.end(), grid.named.begin(), grid.named.end());
    throw InputError(unknown_word("parameter", label, known));
  }
  const bool flat =
      !kind.takes("eccentricity") && grid.problem.shape->extent(grid.base.form).half_height == 0;
  if (*name == "a2" ? flat : !kind.takes(*name)) return std::nullopt;
  return Parameter{static_cast<Parameter::Kind>(name - parameter_names.begin())};
}

bool is_parameter_name(std::string_view name) {
  return std::ranges::count(parameter_names, lower_case(name)) > 0;
}

void read_estimate(Grid& grid, const GridSettings& settings, const ShapeKind& kind, UsedValues& used) {
  const Setting* given = settings.find("estimate");
  const Setting* search = settings.find("search");
  const std::vector<Setting> searched = search != nullptr ? search->members() : std::vector<Setting>();
  for (const Setting& member : searched) {
    const std::string& label = member.value().key;
    // Without a list of its own, a grid estimates what it searches.
    if (member.blame([&] {
          return given == nullptr ? add_parameter(grid, label, settings, kind)
                                  : find_parameter(label, grid, settings, kind).has_value();
        }))
      used.insert(&member.value());
  }
  if (given == nullptr && search != nullptr) {
    if (grid.problem.parameters.empty())
      search->refuse(fmt::format("bounds no parameter of the shape {}", kind.name));
    return;
  }
  if (given == nullptr) {
    for (const std::string_view label : split(kind.default_estimate, ','))
      add_parameter(grid, std::string(label), settings, kind);
    return;
  }
  if (given->items().empty()) given->refuse("the list is empty; it needs at least one parameter");
  for (const Setting& item : given->items()) {
    const std::string label = item.text();
    if (item.blame([&] { return add_parameter(grid, label, settings, kind); })) used.insert(&item.value());
  }
  if (grid.problem.parameters.empty()) {
    given->refuse(
        fmt::format("{} is not a parameter of the shape {}", in_quotes(given->items()[0].text()), kind.name));
  }
}

}  // namespace subray
