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
  if (grid.problem.shape->traits().depth) return given("components");
  const Setting* versus = given("versus");
  if (versus == nullptr) return nullptr;
  const auto has_depth = [](const Value& table) { return table.find(z0_key.name) != nullptr; };
  const Value* components = versus->value().find("components");
  return has_depth(versus->value()) ||
                 (components != nullptr && std::ranges::any_of(components->items, has_depth))
             ? versus
             : nullptr;
}

}  // namespace

void warn_of_doubtful_units(const Grid& grid, const Settings& settings) {
  if (const Setting* depth = settings.context().depth_in_unit ? depth_setting(grid, settings) : nullptr) {
    settings.warn(
        *depth,
        fmt::format("depth in {} assumes a refractive index of 1; in a medium of index n, true depths and "
                    "their standard errors are about n times those given here",
                    grid.unit.depth_name));
  }
  if (const Axis* axis = grid.find_axis(background_key))
    warn_of_background_in_counts(settings, axis->values.most());
}

}  // namespace subray
