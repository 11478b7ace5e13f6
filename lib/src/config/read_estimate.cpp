// The parameters to estimate.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "config/grid_reader.hpp"

namespace subray {
namespace {

void refuse_level(const Setting& setting, const std::string& label) {
  if (const std::string name = lower_case(label); name == photons_key.name || name == background_key.name)
    setting.refuse(fmt::format(
        "only subray fit estimates {0}, from search.{0} alone; bounds and trials take it as known", name));
}

// False if this shape lacks it.
bool add_parameter(Grid& grid, const std::string& label) {
  const Key* parameter = grid.find_parameter(label);
  if (parameter == nullptr) return false;
  if (is_dipole_key(parameter) && grid.problem.emitter != EmitterKind::dipole)
    throw InputError(fmt::format("{} {}", in_quotes(label), needs_dipole));
  Parameters& parameters = grid.problem.parameters;
  if (has_key(parameters, *parameter)) throw InputError(in_quotes(label) + " is listed twice");
  parameters.push_back(parameter);
  if ((has_key(parameters, size_key) || has_key(parameters, eccentricity_key)) &&
      std::ranges::any_of(parameters, is_axis_length))
    throw InputError("takes size and eccentricity, or a1 and a2, but not both kinds");
  if (has_key(grid.problem.pupil.dependencies, *parameter))
    throw InputError(in_quotes(label) +
                     " shapes the pupil in apertures or spiders, so it can be swept but not estimated");
  if (has_key(grid.problem.instrument_dependencies, *parameter))
    throw InputError(in_quotes(label) +
                     " belongs to the instrument, in optics, instruments or wavefront_noise, so it can be "
                     "swept but not estimated");
  grid.parameter_labels.push_back(label);
  grid.parameter_scales.push_back(unit_scale(*parameter, grid.base));
  grid.parameter_units.push_back(grid.unit.of(*parameter));
  return true;
}

}  // namespace

void read_estimate(Grid& grid, const Settings& settings, UsedValues& used) {
  const Setting *given = settings.find(estimate_key), *search = settings.find(search_key);
  const std::vector<Setting> searched = search != nullptr ? search->members() : std::vector<Setting>();
  for (const Setting& member : searched) {
    const std::string& label = member.value().key;
    refuse_level(member, label);
    // Without a list of its own, a grid estimates what it searches.
    if (member.blame([&] {
          return given == nullptr ? add_parameter(grid, label) : grid.find_parameter(label) != nullptr;
        }))
      used.insert(&member.value());
  }
  if (given == nullptr && search != nullptr) {
    if (grid.problem.parameters.empty())
      search->refuse(fmt::format("bounds no parameter of the shape {}", grid.kind->name));
    return;
  }
  if (given == nullptr) {
    Keys keys = grid.kind->made_of_parts ? grid.problem.named->list() : Keys();
    std::erase_if(keys, [&](const Key* key) {
      return has_key(grid.problem.pupil.dependencies, *key) ||
             has_key(grid.problem.instrument_dependencies, *key);
    });
    for (const Key* key : keys.empty() ? grid.kind->default_estimate : keys)
      add_parameter(grid, std::string(key->name));
    return;
  }
  if (given->items().empty()) given->refuse("the list is empty; it needs at least one parameter");
  for (const Setting& item : given->items()) {
    refuse_level(item, item.text());
    if (item.blame([&] { return add_parameter(grid, item.text()); })) used.insert(&item.value());
  }
  if (grid.problem.parameters.empty()) {
    given->refuse(fmt::format("{} is not a parameter of the shape {}", in_quotes(given->items()[0].text()),
                              grid.kind->name));
  }
}

}  // namespace subray
