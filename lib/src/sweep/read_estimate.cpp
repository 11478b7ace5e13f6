// The parameters to estimate.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

bool add_parameter(Grid& grid, const std::string& label, const GridSettings& settings,
                   const ShapeKind& kind) {
  const std::optional<Parameter> parameter = find_parameter(label, grid, settings, kind);
  if (!parameter) return false;
  append_parameter(grid.problem.parameters, *parameter, label);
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
  if (std::ranges::count(settings.dropped_parameters(), label) > 0) return std::nullopt;
  return built_in_parameter(label, kind, grid.named);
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
