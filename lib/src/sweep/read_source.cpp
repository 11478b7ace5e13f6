// A grid's shape, its limits, and the parameters to estimate.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

// In the order of Parameter::Kind.
constexpr auto parameter_names =
    std::to_array<std::string_view>({"size", "eccentricity", "a1", "a2", "angle"});

void check_limits(const Grid& grid, const Setting& size, const ShapeKind& kind) {
  const Point point = grid.extreme();
  const double slack = 1 + 8 * epsilon;
  if (kind.limited_by_size) {
    if (point.form.size <= largest_size * slack) return;
    size.refuse(fmt::format("{:g} lambda/R is past the limit of {:g} for a {}", point.form.size, largest_size,
                            kind.name));
  }
  const double reach = Source{*grid.problem.shape, point.form, {}}.reach();
  if (reach <= largest_reach * slack) return;
  size.refuse(
      fmt::format("with size {:g} and eccentricity {} the {} reaches {:.6g} lambda/R from its centre, past "
                  "the limit of {:g}",
                  point.form.size, point.form.eccentricity, kind.name, reach, largest_reach));
}

// Nothing if other shapes have this parameter but this one does not.
std::optional<Parameter> find_parameter(const std::string& label, const Grid& grid, const ShapeKind& kind) {
  const auto* name = std::ranges::find(parameter_names, lower_case(label));
  if (name == parameter_names.end()) {
    throw InputError(unknown_word("parameter", label, {parameter_names.begin(), parameter_names.end()}));
  }
  const bool flat =
      grid.problem.shape->extent(grid.base.form).half_height == 0 && !kind.takes("eccentricity");
  if (*name == "a2" ? flat : !kind.takes(*name)) return std::nullopt;
  return Parameter{static_cast<Parameter::Kind>(name - parameter_names.begin())};
}

bool add_parameter(Grid& grid, const std::string& label, const ShapeKind& kind) {
  const std::optional<Parameter> parameter = find_parameter(label, grid, kind);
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
  grid.parameter_units.emplace_back(parameter->is_length()                ? grid.axes.front().units
                                    : parameter->kind == Parameter::angle ? "rad"
                                                                          : "1");
  return true;
}

}  // namespace

void read_source(Grid& grid, const GridSettings& settings, const ShapeKind& kind, Inputs& /*inputs*/) {
  grid.problem.shape = kind.make({});
  check_limits(grid, *settings.find("size"), kind);
}

void read_estimate(Grid& grid, const GridSettings& settings, const ShapeKind& kind, UsedValues& used) {
  const Setting* given = settings.find("estimate");
  if (given == nullptr) {
    for (const std::string_view label : split(kind.default_estimate, ','))
      add_parameter(grid, std::string(label), kind);
    return;
  }
  if (given->items().empty()) given->refuse("the list is empty; it needs at least one parameter");
  for (const Setting& item : given->items()) {
    const std::string label = item.text();
    if (item.blame([&] { return add_parameter(grid, label, kind); })) used.insert(&item.value());
  }
  if (grid.problem.parameters.empty()) {
    given->refuse(
        fmt::format("{} is not a parameter of the shape {}", in_quotes(given->items()[0].text()), kind.name));
  }
}

}  // namespace subray
