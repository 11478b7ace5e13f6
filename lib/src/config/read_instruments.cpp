#include "config/read_instruments.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "config/units.hpp"
#include "detect/sorters/sorter.hpp"
#include "keys/units.hpp"
#include "optics/transmission.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"

namespace subray {
namespace {

constexpr size_t max_arms = 64, max_instruments = 1000;

constexpr Key share_key{
    .name = "share", .kind = Key::Kind::number, .help = "of the light that an arm gets", .limits = {0, 1}};

Keys arm_keys() {
  Keys keys{&measure_key,    &share_key,     &focus_key,  &optics_key,
            &background_key, &crosstalk_key, &mixing_key, &remainder_key};
  add_keys(keys, {electronics_keys.begin(), electronics_keys.end()});
  for (const MeasurementKind& kind : measurement_kinds()) add_keys(keys, kind.keys);
  return keys;
}

std::vector<Setting> arms_of(const Setting& instrument) {
  return instrument.is(Value::Type::list) ? instrument.numbered_items() : instrument.items();
}

void check_instrument_name(const Setting& instrument) {
  const std::string& name = instrument.value().key;
  const std::string word = lower_case(trim(std::string_view(name).substr(0, name.find(':'))));
  if (word == "quantum limit" || std::ranges::count(measurement_kinds(), word, &MeasurementKind::name) > 0)
    instrument.refuse(fmt::format("{} is the name of a built-in measurement; give the instrument another",
                                  in_quotes(word)));
  const auto unfit = [](char c) { return c == 0x7f || static_cast<unsigned char>(c) < 0x20; };
  if (name.empty() || name.size() > 200 || trim(name) != name || std::ranges::any_of(name, unfit))
    instrument.refuse(
        "an instrument's name has 1 to 200 bytes, with no control character and no space at either end");
}

void refuse_unused_keys(const Settings& arm, const MeasurementKind& kind, const Measurement& detector) {
  for (const MeasurementKind& other : measurement_kinds()) {
    for (const Key* key : other.keys) {
      if (arm.find(*key) != nullptr && !has_key(kind.keys, *key))
        arm.find(*key)->refuse(
            fmt::format("applies only to a {} measurement, but this arm has {}", other.name, kind.name));
    }
  }
  for (const Key* key : {&crosstalk_key, &mixing_key, &remainder_key}) {
    if (arm.find(*key) != nullptr && detector.as_sorter() == nullptr)
      arm.find(*key)->refuse("applies only to a sorter, such as \"zernike:1-10\"");
  }
  Keys noise{&background_key};
  add_keys(noise, {electronics_keys.begin(), electronics_keys.end()});
  for (const Key* key : noise) {
    if (arm.find(*key) != nullptr && detector.as_counter() == nullptr)
      arm.find(*key)->refuse(fmt::format("does not apply to {}, which is an ideal without noise", kind.name));
  }
}

void refuse_achromatic(const Measurement& detector) {
  if (detector.traits().achromatic)
    throw InputError(
        "achromatic cannot be combined with instruments, focus, optics or a complex pupil, since it is a "
        "limit over all optics; list it in a grid without them");
}

}  // namespace

std::vector<Setting> named_detectors(const GivenKeys& given) {
  std::vector<Setting> detectors, instruments;
  if (const auto table = given.find(instruments_key.name); table != given.end())
    instruments = table->second.members();
  for (const Setting& instrument : instruments) {
    check_instrument_name(instrument);
    for (const Setting& arm : arms_of(instrument)) {
      for (const Setting& member : arm.members()) {
        if (lower_case(member.value().key) == measure_key.name) detectors.push_back(member);
      }
    }
  }
  const auto measure = given.find(measure_key.name);
  for (const Setting& item : measure != given.end() ? measure->second.items() : std::vector<Setting>()) {
    if (std::ranges::none_of(instruments,
                             [&](const Setting& each) { return each.value().key == item.text(); }))
      detectors.push_back(item);
  }
  return detectors;
}

void check_electronics(const Settings& own, const Settings& grid) {
  const Purpose purpose = grid.context().purpose;
  for (const Key* key : electronics_keys) {
    const Setting* given = own.find(*key);
    if (given == nullptr) continue;
    if (key == &camera_offset_key || key == &electrons_per_count_key) {
      if (purpose != Purpose::fit && purpose != Purpose::exposures)
        own.warn(*given, "changes no bound; only fit and simulate have raw values");
      continue;
    }
    if (grid.find(photons_key) == nullptr && purpose != Purpose::fit)
      given->refuse("needs photons, since its effect depends on the light in one exposure");
    grid.context().noise_needs_photons = true;
    if (key == &background_counts_key) continue;
    if (grid.context().extreme[occupation_key] > 0)
      given->refuse(
          "cannot be combined with occupation, since its likelihood is that of counts which are not bunched");
    if (grid.all().contains("versus"))
      given->refuse("cannot be combined with versus, whose exponents are those of exact counts");
  }
}

InstrumentReader::InstrumentReader(const Settings& grid, const Pupil& pupil)
    : grid_(grid), reading_{grid}, pupil_phase_(pupil.phases ? phase_mask(*pupil.phases) : nullptr) {
  grid_optics_ = read_optics(grid.find(optics_key));
  const Setting* table = grid.find(instruments_key);
  if (table == nullptr) return;
  if (table->members().size() > max_instruments)
    table->refuse(fmt::format("has more than the limit of {}", max_instruments));
  for (const Setting& instrument : table->members()) {
    check_instrument_name(instrument);
    const std::string& name = instrument.value().key;
    if (std::ranges::count(names(), name) > 0) instrument.refuse("is given twice");
    const std::vector<Setting> tables = arms_of(instrument);
    if (tables.empty() || tables.size() > max_arms)
      instrument.refuse(fmt::format("takes from 1 to the limit of {} arms", max_arms));
    std::vector<Arm> arms;
    arms.reserve(tables.size());
    for (const Setting& arm : tables) arms.push_back(read_arm(arm));
    instruments_.emplace_back(name, make_instrument(std::move(arms), instrument.located("")));
  }
}

std::shared_ptr<const Optics> InstrumentReader::read_optics(const Setting* list) {
  auto optics = std::make_shared<const Optics>(list, pupil_phase_, reading_);
  return optics->is_empty() ? nullptr : optics;
}

Arm InstrumentReader::read_arm(const Setting& table) {
  const Settings own = grid_.nested(table, arm_keys());
  const Setting& measure =
      own.require(measure_key, "every arm needs one measurement, such as measure = \"camera\"");
  const GridContext& shared = grid_.context();
  const bool lacks_radius = grid_.find(psf_sigma_key) != nullptr && shared.unit != nullptr &&
                            !shared.depth_in_unit && grid_.find(diameter_key) == nullptr;
  if (lacks_radius) refuse_keys_that_need_radius(own);
  check_electronics(own, grid_);
  Arm arm{nullptr, own.find(optics_key) != nullptr ? read_optics(own.find(optics_key)) : grid_optics_};
  arm.place = table.located("");
  if (const Setting* share = own.find(share_key))
    arm.share.emplace(*share, share_key, own, reading_.dependencies);
  GivenKeys merged = grid_.all();
  for (const auto& [name, setting] : own.all()) {
    merged.insert_or_assign(name, setting);
    const Key& key = *find_key(arm_keys(), name);
    if (key.kind != Key::Kind::axis) continue;
    if (setting.is(Value::Type::list) || setting.is(Value::Type::table))
      setting.refuse(
          "takes one number in an arm; to sweep it, give it a name in parameters, and that name here");
    // A file takes the place of the grid's number, and a number that of its file.
    const bool is_file = key.or_file && names_file(setting);
    arm.numbers.emplace_back(
        &key, is_file ? Number(Settings(table, {}, grid_.context()), key, reading_.dependencies)
                      : Number(setting, key, own, reading_.dependencies));
    // The detector learns that the key is given, but must not take a formula for the name of a file.
    static const Value some_number{};
    if (key.or_file && !is_file) merged.insert_or_assign(name, Setting(some_number, std::string(name), ""));
  }
  GridContext& context = grid_.context();
  const ParameterSet extreme = std::exchange(context.extreme, arm.at(context.extreme));
  const Settings settings(table, std::move(merged), context);
  measure.blame([&] {
    arm.detector = make_measurement(measure.text(), settings);
    refuse_achromatic(*arm.detector);
    refuse_unused_keys(own, find_measurement_kind(measure.text()), *arm.detector);
  });
  if (own.find(background_key) != nullptr && settings.file(background_key) == nullptr)
    warn_of_background_in_counts(own, context.extreme[background_key]);
  context.extreme = extreme;
  return arm;
}

std::vector<std::string> InstrumentReader::names() const {
  std::vector<std::string> all(instruments_.size());
  std::ranges::transform(instruments_, all.begin(), [](const auto& each) { return each.first; });
  return all;
}

MeasurementPointer InstrumentReader::measurement(const std::string& label) const {
  for (const auto& [name, instrument] : instruments_) {
    if (name == label) return instrument;
  }
  find_measurement_kind(label, names());
  MeasurementPointer detector = make_measurement(label, grid_);
  if (!grid_optics_ && grid_.find(focus_key) == nullptr) return detector;
  refuse_achromatic(*detector);
  return make_instrument({{std::move(detector), grid_optics_}}, "");
}

}  // namespace subray
