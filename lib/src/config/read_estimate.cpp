// The parameters to estimate, and the further unknowns.
#include <fmt/format.h>

#include "base/words.hpp"
#include "config/grid_reader.hpp"

namespace subray {
namespace {

void refuse_level(const Setting& setting, const std::string& label) {
  if (names_level(label))
    setting.refuse(fmt::format(
        "only subray fit estimates {0}, from search.{0} alone; for bounds and trials, list it in nuisance",
        lower_case(label)));
}

bool is_nuisance(const Grid& grid, const std::string& label) {
  const Nuisances& nuisances = grid.problem.nuisances;
  if (names_level(label))
    return lower_case(label) == photons_key.name ? nuisances.photons : nuisances.background;
  const Key* parameter = grid.find_parameter(label);
  return parameter != nullptr && has_key(nuisances.parameters, *parameter);
}

// Adds it to one of the grid's two lists. Returns null if this shape lacks it.
const Key* add_unknown(Grid& grid, const std::string& label, Parameters& list) {
  const Key* parameter = grid.find_parameter(label);
  if (parameter == nullptr) return nullptr;
  const Problem& problem = grid.problem;
  if (is_dipole_key(parameter) && problem.emitter != EmitterKind::dipole)
    throw InputError(fmt::format("{} {}", in_quotes(label), needs_dipole));
  if (has_key(list, *parameter)) throw InputError(in_quotes(label) + " is listed twice");
  if (has_key(problem.nuisances.parameters, *parameter))
    throw InputError(in_quotes(label) + " is in both estimate and nuisance; list it in only one");
  list.push_back(parameter);
  const Parameters all = problem.unknown_parameters();
  if ((has_key(all, size_key) || has_key(all, eccentricity_key)) && std::ranges::any_of(all, is_axis_length))
    throw InputError("takes size and eccentricity, or a1 and a2, but not both kinds");
  if (has_key(problem.pupil.dependencies, *parameter))
    throw InputError(in_quotes(label) +
                     " shapes the pupil in apertures or spiders, so it can be swept but not estimated");
  if (has_key(problem.instrument_dependencies, *parameter))
    throw InputError(in_quotes(label) +
                     " belongs to the instrument, in optics, instruments or wavefront_noise, so it can be "
                     "swept but not estimated");
  return parameter;
}

// False if this shape lacks it.
bool add_parameter(Grid& grid, const std::string& label) {
  const Key* parameter = add_unknown(grid, label, grid.problem.parameters);
  if (parameter == nullptr) return false;
  grid.parameter_labels.push_back(label);
  grid.parameter_scales.push_back(unit_scale(*parameter, grid.base));
  grid.parameter_units.push_back(grid.unit.of(*parameter));
  return true;
}

bool add_nuisance(Grid& grid, const std::string& label) {
  Nuisances& nuisances = grid.problem.nuisances;
  if (names_level(label)) {
    if (std::exchange(lower_case(label) == photons_key.name ? nuisances.photons : nuisances.background, true))
      throw InputError(in_quotes(label) + " is listed twice");
  } else if (add_unknown(grid, label, nuisances.parameters) == nullptr) {
    return false;
  }
  grid.nuisance_labels.push_back(label);
  return true;
}

// A named parameter may be called so too, and is then what the word means.
bool names_pixels(const Grid& grid, const Setting& item) {
  return lower_case(item.text()) == "image" &&
         std::ranges::count(grid.problem.named->list(), item.text(), &Key::name) == 0;
}

void check_pixel_estimate(const Grid& grid, const Setting& estimate, const Settings& settings) {
  if (estimate.items().size() > 1)
    estimate.refuse("image stands for all the pixels, and cannot be listed beside other names");
  if (grid.kind->name != "image")
    estimate.refuse(fmt::format("image is for the shape image alone, and not for {}", grid.kind->name));
  const Nuisances& nuisances = grid.problem.nuisances;
  if (nuisances.photons || !nuisances.parameters.empty())
    settings.find(nuisance_key)
        ->refuse("takes only background beside estimate = [\"image\"], whose pixels can mimic the rest");
  if (grid.problem.shape->traits().formula)
    estimate.refuse("image cannot be combined with brightness; multiply the pixels by it");
  if (grid.problem.noise.segment_piston) estimate.refuse("image cannot be combined with segment_piston");
  if (const Setting* search = settings.find(search_key))
    search->refuse("cannot be combined with estimate = [\"image\"], since a fit takes few parameters");
}

// Each is named for its row from the top and its column, from 1.
void add_pixels(Grid& grid, const Setting& estimate) {
  const std::vector<LitPixel> pixels = grid.problem.shape->lit_pixels();
  if (std::ssize(pixels) > max_estimated_pixels)
    estimate.refuse(
        fmt::format("the image has more lit pixels than the limit of {}; bin it, or set faint ones to 0",
                    max_estimated_pixels));
  grid.problem.pixels = std::make_shared<NamedKeys>();
  for (const LitPixel& pixel : pixels) {
    grid.parameter_labels.push_back(fmt::format("pixel_{}_{}", pixel.row + 1, pixel.column + 1));
    grid.problem.pixels->add_pixel(grid.parameter_labels.back(), pixel.share);
  }
  grid.problem.parameters = grid.problem.pixels->list();
  grid.parameter_scales.assign(pixels.size(), 1);
  grid.parameter_units.assign(pixels.size(), "1");
}

// Those of the shape, or of its formulas, that are no nuisances.
void add_default_parameters(Grid& grid, const Settings& settings) {
  Keys keys = grid.kind->made_of_parts ? grid.problem.named->list() : Keys();
  std::erase_if(keys, [&](const Key* key) {
    return has_key(grid.problem.pupil.dependencies, *key) ||
           has_key(grid.problem.instrument_dependencies, *key);
  });
  const Setting* nuisances = settings.find(nuisance_key);
  (nuisances != nullptr ? *nuisances : settings.table()).blame([&] {
    for (const Key* key : keys.empty() ? grid.kind->default_estimate : keys) {
      if (!has_key(grid.problem.nuisances.parameters, *key)) add_parameter(grid, std::string(key->name));
    }
    if (grid.problem.parameters.empty()) throw InputError("leaves nothing to estimate; give estimate");
  });
}

}  // namespace

void read_estimate(Grid& grid, const Settings& settings, UsedValues& used) {
  const Setting *given = settings.find(estimate_key), *search = settings.find(search_key),
                *nuisances = settings.find(nuisance_key);
  for (const Setting& item : nuisances != nullptr ? nuisances->items() : std::vector<Setting>()) {
    if (names_pixels(grid, item)) item.refuse("image may stand only in estimate");
    if (item.blame([&] { return add_nuisance(grid, item.text()); })) used.insert(&item.value());
  }
  for (const Setting& item : given != nullptr ? given->items() : std::vector<Setting>()) {
    if (!names_pixels(grid, item)) continue;
    check_pixel_estimate(grid, *given, settings);
    used.insert(&item.value());
    return add_pixels(grid, *given);
  }
  for (const Setting& member : search != nullptr ? search->members() : std::vector<Setting>()) {
    const std::string& label = member.value().key;
    // Without a list of its own, a grid estimates what it searches.
    if (member.blame([&] {
          if (is_nuisance(grid, label)) return true;
          refuse_level(member, label);
          return given == nullptr ? add_parameter(grid, label) : grid.find_parameter(label) != nullptr;
        }))
      used.insert(&member.value());
  }
  if (given == nullptr && search != nullptr) {
    if (grid.problem.parameters.empty())
      search->refuse(fmt::format("bounds no parameter of the shape {}{}", grid.kind->name,
                                 nuisances != nullptr ? " beside the nuisances" : ""));
    return;
  }
  if (given == nullptr) return add_default_parameters(grid, settings);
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
