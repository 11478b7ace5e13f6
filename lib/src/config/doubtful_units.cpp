// Warnings for numbers that are allowed, but that often mean something else than the user thinks.
#include <fmt/format.h>

#include <algorithm>

#include "config/grid_reader.hpp"
#include "detect/measurement.hpp"

namespace subray {
namespace {

// The setting that brings depth into the grid, or null.
const Setting* depth_setting(const Grid& grid, const Settings& settings) {
  const auto given = [&](std::string_view key) {
    const auto found = settings.all().find(key);
    return found != settings.all().end() ? &found->second : nullptr;
  };
  if (grid.extreme()[z0_key] != 0) return settings.find(z0_key);
  if (has_key(grid.problem.parameters, z0_key))
    return given(estimate_key.name) != nullptr ? given(estimate_key.name) : given(search_key.name);
  if (grid.problem.shape->traits().depth)
    return given(grid.problem.shape->traits().scene ? "components" : "shape");
  const Setting* versus = given("versus");
  if (versus == nullptr) return nullptr;
  const auto has_depth = [](const Value& table) { return table.find(z0_key.name) != nullptr; };
  const Value* components = versus->value().find("components");
  return has_depth(versus->value()) ||
                 (components != nullptr && std::ranges::any_of(components->items, has_depth))
             ? versus
             : nullptr;
}

// A parameter's length is not in the pupil's unit, and under a telescope it is taken as an optical path.
void check_named_lengths(const Grid& grid, const Settings& settings) {
  const Problem& problem = grid.problem;
  const Setting* named = settings.find(parameters_key);
  for (const Setting& member : named != nullptr ? named->members() : std::vector<Setting>()) {
    const Key& key = *grid.find_parameter(member.value().key);
    if (key.quantity != Quantity::phase && key.quantity != Quantity::named_length) continue;
    if (has_key(problem.pupil.dependencies, key))
      member.refuse("shapes the pupil, whose lengths are in R; give it as a plain number");
    if (key.quantity == Quantity::phase && written_unit(member)->unit->quantity == Quantity::length &&
        !has_key(problem.aberration.dependencies, key) && !has_key(problem.instrument_dependencies, key))
      settings.warn(member,
                    "is taken as an optical path, so formulas get its phase in radians; for a length "
                    "across the source, give numerical_aperture");
  }
}

}  // namespace

void warn_of_doubtful_units(const Grid& grid, const Settings& settings) {
  check_named_lengths(grid, settings);
  if (const Setting* depth = settings.context().depth_in_unit && settings.find(immersion_index_key) == nullptr
                                 ? depth_setting(grid, settings)
                                 : nullptr) {
    settings.warn(
        *depth,
        fmt::format(
            "depth in {} assumes a refractive index of 1; in a medium of index n, true depths and "
            "their standard errors are about n times those given here, unless you give immersion_index",
            grid.unit.depth_name));
  }
  if (const Axis* axis = grid.find_axis(background_key))
    warn_of_background_in_counts(settings, axis->values.most());
}

}  // namespace subray
