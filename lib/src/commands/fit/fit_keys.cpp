#include "commands/fit/fit_keys.hpp"

#include <fmt/ranges.h>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "detect/measurement.hpp"
#include "keys/image_keys.hpp"

namespace subray {
namespace {

void add_setting(Value& table, std::string key, Value value) {
  table.items.emplace_back(std::move(value)).key = std::move(key);
}

void remove_setting(Value& table, std::string_view key) {
  std::erase_if(table.items, [&](const Value& item) { return lower_case(item.key) == key; });
}

bool has_any(const Value& table, std::initializer_list<std::string_view> keys) {
  return std::ranges::any_of(keys, [&](std::string_view key) { return table.find(key) != nullptr; });
}

// With the unit of the bounds, so that the parameter has it too.
Value middle_of(const Setting& bounds) {
  const std::vector<Setting> ends = bounds.items();
  const std::optional<WrittenUnit> written = written_unit(bounds);
  if (!written) return {.number = (ends[0].number() + ends.back().number()) / 2};
  const auto in_unit = [&](const Setting& end) {
    const std::optional<WrittenUnit> own = written_unit(end);
    return own ? typed_number(end)->value * own->unit->size / written->unit->size : end.number();
  };
  const double low = in_unit(ends[0]), high = in_unit(ends.back());
  // A turn in rad is told from an angle on the sky by its size, which a middle of 0 would hide.
  const double farthest = -low > high ? low : high,
               value = written->unit->name == "rad" ? farthest : (low + high) / 2;
  return {.type = Value::Type::text, .text = fmt::format("{} {}", value, written->unit->name)};
}

// A searched parameter needs no value of its own, so it gets one of its bounds.
void add_searched_values(Value& arguments) {
  const Value* given = arguments.find("search");
  if (given == nullptr)
    throw InputError("search is missing; bound each parameter to estimate, as in search.size=0,1");
  const Value search = *given;
  for (const Setting& member : Setting(search, "search", "").members()) {
    const std::string& name = member.value().key;
    const std::vector<Setting> ends = member.items();
    const std::string key = lower_case(name) == "a1" ? "size" : lower_case(name);
    if (ends.empty() || key == "a2") continue;
    // Without an emitter, a formula may have a parameter of a dipole's name.
    if (const Key* known = find_key(grid_keys(), key);
        known != nullptr && known->estimable &&
        (!is_dipole_key(known) || arguments.find("emitter") != nullptr)) {
      if ((key == "size" || key == "inner") && arguments.find(key) == nullptr)
        add_setting(arguments, key, ends[0].value());
    } else if (std::ranges::any_of(grid_keys(), [&](const Key* one) {
                 return one->formulas && arguments.find(one->name) != nullptr;
               })) {
      if (arguments.find("parameters") == nullptr)
        add_setting(arguments, "parameters", {.type = Value::Type::table});
      Value& named = *const_cast<Value*>(arguments.find("parameters"));
      if (std::ranges::count(named.items, name, &Value::key) == 0)
        add_setting(named, name, middle_of(member));
    }
  }
}

std::string measure_of_columns(const CountsTable& table) {
  if (!table.frames.empty()) return "camera";
  if (table.headings == Headings::detectors)
    throw InputError("measure is missing; it says which detectors the columns D1, D2, ... are");
  if (table.headings == Headings::parity) return "parity";
  if (table.headings == Headings::noll) return fmt::format("zernike:{}", fmt::join(table.modes, ","));
  std::vector<std::string> orders(table.modes.size());
  std::ranges::transform(table.modes, orders.begin(),
                         [](Index number) { return heading_of(number, Headings::hermite).substr(2); });
  return fmt::format("hermite:{}", fmt::join(orders, ","));
}

std::string first_label(const Value& measure) {
  return std::string(trim(measure.items.empty() ? measure.text : measure.items[0].text));
}

// The arms of the instrument that is fitted. Empty for a built-in measurement.
std::vector<Setting> fitted_arms(const Value& arguments) {
  const Value *instruments = arguments.find("instruments"), *measure = arguments.find("measure");
  if (instruments == nullptr) return {};
  const std::vector<Setting> all = Setting(*instruments, "instruments", "").members();
  if (measure == nullptr && all.size() > 1)
    throw InputError("measure is missing; it says which of the instruments made the counts");
  for (const Setting& instrument : all) {
    if (measure == nullptr || first_label(*measure) == instrument.value().key) return instrument.items();
  }
  return {};
}

// A key of the one arm, or else of the grid. Null if neither has it.
const Value* detector_key(const Value& arguments, std::string_view key) {
  const std::vector<Setting> arms = fitted_arms(arguments);
  const Value* own = arms.size() == 1 ? arms[0].value().find(key) : nullptr;
  return own != nullptr ? own : arguments.find(key);
}

// In lower case. The counts of several arms are numbered, as a camera's are.
std::string measure_label(const Value& arguments) {
  if (fitted_arms(arguments).size() > 1) return "camera";
  const Value* measure = detector_key(arguments, "measure");
  return measure == nullptr ? "" : lower_case(first_label(*measure));
}

// A camera has the size of its frames, unless the keys give one.
void add_cameras(Value& arguments, const std::vector<FrameSize>& frames) {
  const std::vector<Setting> arms = fitted_arms(arguments);
  for (size_t i = 0; i < frames.size(); ++i) {
    Value& owner = arms.empty() ? arguments : const_cast<Value&>(arms[i].value());
    if (const Value* measure = owner.find("measure");
        measure != nullptr && lower_case(first_label(*measure)) != "camera")
      throw InputError(arms.size() > 1
                           ? "measure: frames are fitted with a camera in each arm; give other counts as "
                             "columns D1, D2, ..., arm after arm"
                           : "measure: frames are fitted with measure=camera");
    if (owner.find("pixels") != nullptr || arguments.find("pixels") != nullptr) continue;
    add_setting(owner, "pixels",
                {.type = Value::Type::list,
                 .items = {{.number = as_double(frames[i].columns)}, {.number = as_double(frames[i].rows)}}});
  }
}

// Adds what the counts say of the detectors, and tells whether those take all the light.
bool add_detectors(Value& arguments, const CountsTable& table) {
  if (arguments.find("measure") == nullptr && fitted_arms(arguments).empty())
    add_setting(arguments, "measure", {.type = Value::Type::text, .text = measure_of_columns(table)});
  const std::string label = measure_label(arguments);
  if (!table.frames.empty()) add_cameras(arguments, table.frames);
  if (label == "camera") return false;
  const Value* given = detector_key(arguments, "remainder");
  if (given == nullptr) {
    const bool all = table.has_rest || (label == "parity" && arguments.find("photons") == nullptr);
    add_setting(arguments, "remainder", {.type = Value::Type::flag, .number = all ? 1.0 : 0.0});
    return all;
  }
  const bool all = Setting(*given, "remainder", "").flag();
  if (all != table.has_rest &&
      (table.has_rest || (label != "parity" && table.headings != Headings::detectors)))
    throw InputError(fmt::format("remainder: does not agree with the counts, which have {} column rest",
                                 table.has_rest ? "a" : "no"));
  return all;
}

void add_level(Grid& grid, const Key& key) {
  grid.parameter_labels.emplace_back(key.name);
  grid.parameter_scales.push_back(1);
  grid.parameter_units.emplace_back("1");
  if (grid.base[key] > 0)
    grid.warnings.push_back(fmt::format("{0} is not used, since search.{0} fits it", key.name));
  grid.base.set(key, 0);
}

}  // namespace

bool has_detector_key(const Value& arguments, std::string_view key) {
  return arguments.find(key) != nullptr ||
         std::ranges::any_of(fitted_arms(arguments),
                             [&](const Setting& arm) { return arm.value().find(key) != nullptr; });
}

FluxAndBackground take_levels(Value& arguments) {
  auto* search = const_cast<Value*>(arguments.find("search"));
  if (search == nullptr) return {};
  const FluxAndBackground levels = read_levels(Setting(*search, "search", ""));
  for (const Key* key : {&photons_key, &background_key}) remove_setting(*search, key->name);
  if (levels.count() > 0 && search->items.empty())
    throw InputError(
        "search: photons and background are fitted beside a parameter of the source; bound one, as in "
        "search.x0=-1,1");
  return levels;
}

Frames take_frames(const std::vector<std::string>& files, Value& arguments, Inputs& inputs) {
  if (const Index arms = std::max<Index>(1, std::ssize(fitted_arms(arguments))); std::ssize(files) != arms)
    throw InputError(fmt::format("frames: the measurement has {}, so it needs {}, not {}",
                                 counted(arms, "arm"), arms == 1 ? "one file" : "one file for each",
                                 files.size()));
  const Setting table(arguments, "", "");
  GridContext context{inputs};
  const SourceImageOptions options = read_image_options({table, given_keys(table, grid_keys()), context});
  const bool other_images = has_any(arguments, {"file", "pupil"}),
             has_noise = has_detector_key(arguments, "read_noise");
  if (options.clip && has_noise && !other_images)
    throw InputError(
        "clip: cannot be combined with read_noise, with which negative pixels are fitted as they are");
  Frames frames{.clip = options.clip && !has_noise};
  UsedKeys used;
  for (const std::string& name : files) {
    const FrameFile &file = frames.files.emplace_back(inputs, name, options.file), &first = frames.files[0];
    used.insert(file.used_keys().begin(), file.used_keys().end());
    if (file.count() != first.count())
      throw InputError(fmt::format("{}: it has {}, but {} has {}; each arm needs one for each exposure", name,
                                   counted(file.count(), "frame"), first.name(), first.count()));
  }
  for (const auto& [key, refusal] : file_keys()) {
    if (used.contains(key->name)) remove_setting(arguments, key->name);
    if (const Value* given = arguments.find(key->name); given != nullptr && !other_images)
      Setting(*given, std::string(key->name), "").refuse(refusal);
  }
  if (other_images) return frames;
  for (const char* key : {"clip", "origin", "labels", "empty", "palette"}) remove_setting(arguments, key);
  return frames;
}

Measured read_measured(const Value& arguments) {
  Measured measured{.is_raw = has_detector_key(arguments, "read_noise") ||
                              has_detector_key(arguments, "camera_offset")};
  if (const Value* given = detector_key(arguments, "remainder"))
    measured.remainder = Setting(*given, "remainder", "").flag();
  const std::string label = measure_label(arguments);
  if (label.empty()) return measured;
  const bool numbered =
      label == "camera" || label == "total" || label == "openings" || label.starts_with("fields");
  measured.headings = label.starts_with("modes")     ? Headings::mode_file
                      : label.starts_with("hermite") ? Headings::hermite
                      : label == "parity"            ? Headings::parity
                      : numbered                     ? Headings::detectors
                                                     : Headings::noll;
  if (const size_t colon = label.find(':'); label.starts_with("zernike") && colon != label.npos)
    measured.modes = Setting(*detector_key(arguments, "measure"), "measure", "").blame([&] {
      return noll_numbers(label.substr(colon + 1));
    });
  return measured;
}

Grid read_fit_grid(Value arguments, const CountsTable& table, const FluxAndBackground& levels,
                   Inputs& inputs) {
  for (const char* key : {"trials", "seed"}) {
    if (arguments.find(key) != nullptr)
      throw InputError(fmt::format("{}: belongs to a simulation, not to a fit", key));
  }
  if (arguments.find("nuisance") != nullptr)
    throw InputError("nuisance: belongs to bounds and trials; a fit estimates all that search bounds");
  add_searched_values(arguments);
  if (!add_detectors(arguments, table) && !levels.photons && arguments.find("photons") == nullptr) {
    throw InputError(
        "photons is missing; without a column rest the counts are Poisson, and the fit needs the photons of "
        "one exposure, or search.photons");
  }
  Grid grid = read_point(arguments, inputs, Purpose::fit);
  const MeasurementPointer measurement =
      grid.problem.measurements.empty() ? nullptr : grid.problem.measurements[0];
  if (!levels.photons && grid.base[photons_key] == 0 && measurement && measurement->as_counter() != nullptr &&
      !measurement->as_counter()->counts_all_light())
    throw InputError(
        "photons is missing; behind optics, with a share, or with read_noise or em_gain the counts are "
        "Poisson, and the fit needs the photons of one exposure, or search.photons");
  if (!levels.photons && grid.base[photons_key] == 0 && has_detector_key(arguments, "background_counts"))
    throw InputError("background_counts: needs photons, or search.photons");
  if (levels.photons) add_level(grid, photons_key);
  if (levels.background) add_level(grid, background_key);
  return grid;
}

}  // namespace subray
