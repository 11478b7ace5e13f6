#include "config/grid_reader.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/words.hpp"
#include "config/read_instruments.hpp"
#include "config/units.hpp"
#include "keys/image_keys.hpp"
#include "outputs/output_table.hpp"
#include "pupil/kinds/pupil_image.hpp"

namespace subray {
namespace {

std::string read_group(const Settings& settings, const ShapeKind& kind) {
  const Setting* given = settings.find(name_key);
  if (given == nullptr) return std::string(kind.name);
  const std::string name = given->text();
  const auto unfit = [](char c) { return c == '/' || c == 0x7f || static_cast<unsigned char>(c) < 0x20; };
  if (name.empty() || name.size() > 200 || name == "." || name == ".." || std::ranges::any_of(name, unfit)) {
    given->refuse(
        in_quotes(name) +
        " cannot name an HDF5 group: use 1 to 200 bytes, with no / or control character, and not . or ..");
  }
  return settings.find(shape_key)->is(Value::Type::list) ? fmt::format("{}/{}", name, kind.name) : name;
}

// Why a key does not apply, whatever the shape. Empty if it does.
std::string lacking(const Key& key, const GivenKeys& given, Purpose purpose) {
  const bool may_serve_mask =
      &key == &pupil_width_key && (given.contains(optics_key.name) || given.contains(instruments_key.name));
  if (key.needs != nullptr && !given.contains(key.needs->name) &&
      !(purpose == Purpose::fit && key.needs == &trials_key) && !may_serve_mask)
    return fmt::format("applies only with {}{}", key.needs->name,
                       key.needs == &trials_key ? ", or to subray fit" : "");
  if (const auto emitter = given.find(emitter_key.name);
      is_dipole_key(&key) && (emitter == given.end() || !given.contains(immersion_index_key.name) ||
                              lower_case(emitter->second.text()) != "dipole"))
    return std::string(needs_dipole);
  const auto owner =
      std::ranges::find_if(measurement_kinds(), [&](const auto& kind) { return has_key(kind.keys, key); });
  if (owner == measurement_kinds().end()) return {};
  const bool has_instruments = given.contains(instruments_key.name);
  for (const Setting& item : named_detectors(given)) {
    try {
      if (item.blame([&] { return has_key(find_measurement_kind(item.text()).keys, key); })) return {};
    } catch (const InputError&) {
      // It may be an instrument's name that is misspelt, and reading `measure` can suggest the right one.
      if (has_instruments) return {};
      throw;
    }
  }
  return fmt::format("applies only to a {0} measurement; add \"{0}\" to measure", owner->name);
}

const Key& grid_key(std::string_view name) { return *find_key(grid_keys(), name); }

Grid grid_of_shape(const ShapeKind& kind, const Setting& table, GivenKeys holding, Inputs& inputs,
                   UsedValues& used, Purpose purpose) {
  Grid grid;
  grid.kind = &kind;
  if (const auto named = holding.find(parameters_key.name);
      named != holding.end() &&
      std::ranges::none_of(holding, [](const auto& entry) { return grid_key(entry.first).formulas; })) {
    for (const Value& member : named->second.value().items) grid.dropped_names.push_back(member.key);
    holding.erase(named);
  }
  for (const auto& [key, setting] : holding) used.insert(&setting.value());
  GridContext context{.inputs = inputs, .purpose = purpose};
  const Settings settings(table, std::move(holding), context);
  grid.group = read_group(settings, kind);
  for (const Key* key : kind.keys) {
    if (key->required && !(key == &size_key && kind.made_of_parts))
      settings.require(*key, fmt::format("the shape {} needs it", kind.name));
  }
  read_length_unit(grid, settings);
  read_axes(grid, settings);
  read_source(grid, settings);
  grid.problem.pupil = read_pupil(settings);
  grid.problem.aberration = Aberration::read(settings);
  grid.problem.noise = WavefrontNoise::read(settings);
  read_microscope(grid, settings);
  check_electronics(settings, settings);
  const InstrumentReader instruments(settings, grid.problem.pupil);
  grid.problem.instrument_dependencies = grid.problem.noise.dependencies;
  check_random_errors(grid, settings);
  add_keys(grid.problem.instrument_dependencies, instruments.dependencies());
  grid.problem.front.optics = instruments.grid_optics();
  read_estimate(grid, settings, used);
  read_weights(grid, settings);
  check_formulas(grid, settings);
  check_spectra(grid);
  read_measurements(grid, settings, instruments, used);
  grid.noise_needs_photons = context.noise_needs_photons;
  for (const OutputKind& output : output_kinds()) {
    if (std::optional<Output> found = output.read(grid, settings)) grid.outputs.push_back(std::move(*found));
  }
  if (const int64_t width = row_layout(grid).width; width > max_row_width)
    (settings.find(measure_key) != nullptr ? *settings.find(measure_key) : table)
        .refuse(fmt::format(
            "one point's matrices would have {} numbers, past the limit of {}; list fewer measurements",
            width, max_row_width));
  warn_of_doubtful_units(grid, settings);
  check_parameter_names(grid, settings);
  grid.warnings = std::move(context.notes.warnings);

  std::string meaning = fmt::format("{}\n{}\n", grid.group, kind.name);
  for (const auto& [key, setting] : settings.all()) {
    if (key != shape_key.name && key != name_key.name)
      meaning += fmt::format("{}={}\n", key, setting.value().canonical());
  }
  for (const auto& [key, setting] : settings.all()) {
    if (key != name_key.name && key != parameters_key.name &&
        std::ranges::count(grid.axes, key, &Axis::name) == 0)
      grid.fixed_keys.emplace(key, setting.value().canonical());
  }
  // The order of search can set that of the parameters.
  if (settings.find(search_key) != nullptr)
    meaning += fmt::format("{}\n", fmt::join(grid.parameter_labels, ","));
  if (context.notes.corrected) meaning += "corrected input\n";
  if (context.notes.corrected_after_0_2) meaning += "input corrected after 0.2.0\n";
  grid.canonical = sha256(meaning);
  return grid;
}

}  // namespace

std::vector<Grid> read_grids(const Setting& table, const GivenKeys& defaults, Inputs& inputs,
                             UsedValues& used, Purpose purpose) {
  const GivenKeys own = given_keys(table, grid_keys());
  GivenKeys merged = own;
  merged.insert(defaults.begin(), defaults.end());
  if (!merged.contains(shape_key.name))
    table.refuse("shape is missing; every grid needs one, such as shape = \"disk\"");
  const Setting& shapes = merged.at(shape_key.name);
  if (shapes.items().empty()) shapes.refuse("the list is empty; it needs at least one shape");

  std::vector<Grid> grids;
  for (const Setting& shape : shapes.items()) {
    const ShapeKind& kind = *shape.blame([&] { return &find_shape_kind(shape.text()); });
    if (std::ranges::count(grids, &kind, &Grid::kind) > 0)
      shape.refuse(in_quotes(kind.name) + " is listed twice");
    GivenKeys holding = merged;
    const bool reads_image =
        std::ranges::any_of(merged, [](const auto& entry) { return grid_key(entry.first).image; });
    std::erase_if(holding, [&](const auto& entry) {
      const Key& key = grid_key(entry.first);
      return !(kind.takes(key) || (reads_image && has_key(image_keys(), key))) ||
             !lacking(key, merged, purpose).empty();
    });
    grids.push_back(grid_of_shape(kind, table, std::move(holding), inputs, used, purpose));
  }
  // A default that a grid overrides has served.
  for (const auto& [key, setting] : own) {
    if (defaults.contains(key) && used.contains(&setting.value())) used.insert(&defaults.at(key).value());
  }

  const std::string subject =
      grids.size() == 1 ? fmt::format("the shape {}", grids[0].kind->name) : "any of this grid's shapes";
  for (const auto& [key, setting] : own) {
    if (const std::string rule = lacking(grid_key(key), merged, purpose); !rule.empty()) setting.refuse(rule);
    if (!used.contains(&setting.value()))
      setting.refuse("does not apply to " + subject +
                     (key == parameters_key.name ? " without a formula" : ""));
    if (key != estimate_key.name && key != nuisance_key.name && key != search_key.name) continue;
    for (const Setting& item : key == search_key.name ? setting.members() : setting.items()) {
      if (!used.contains(&item.value()))
        item.refuse(in_quotes(key == search_key.name ? item.value().key : item.text()) +
                    " is not a parameter of " + subject);
    }
  }
  return grids;
}

}  // namespace subray
