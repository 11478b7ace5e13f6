#include "keys/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/words.hpp"

namespace subray {
namespace {

// So that 180deg is exactly pi.
double in_radians(double angle, const Unit& unit) {
  return unit.name == "deg" ? angle / 180 * pi : angle * unit.size;
}

// As in 20mag or 1e6/s.
bool is_stored_unit(const std::string& suffix, const Key& key) {
  return key.stored_unit != "1" && (suffix == key.stored_unit || "1" + suffix == key.stored_unit);
}

}  // namespace

GivenKeys given_keys(const Setting& table, const Keys& known, std::string_view skipped) {
  GivenKeys given;
  for (const Setting& member : table.members()) {
    const std::string& name = member.value().key;
    if (!skipped.empty() && lower_case(name) == skipped) continue;
    const Key* key = find_key(known, name);
    if (key == nullptr) {
      std::vector<std::string> names = key_names(known);
      if (!skipped.empty()) names.emplace(names.begin(), skipped);
      member.refuse(unknown_word("key", name, names));
    }
    if (!given.emplace(key->name, member).second) member.refuse("is given twice");
  }
  return given;
}

const Setting* Settings::find(const Key& key) const {
  const auto found = given_.find(key.name);
  return found == given_.end() ? nullptr : &found->second;
}

const Setting& Settings::require(const Key& key, std::string_view why) const {
  const Setting* setting = find(key);
  if (setting == nullptr) table_.refuse(fmt::format("{} is missing; {}", key.name, why));
  return *setting;
}

Settings Settings::nested(const Setting& table, const Keys& known) const {
  Settings inner(table, given_keys(table, known), *context_);
  for (const Key* key : known) {
    if (key->required) inner.require(*key, fmt::format("it gives the {} {}", key->name, key->help));
  }
  return inner;
}

std::optional<double> Settings::optical_path(const Setting& given, const Key& key) const {
  const std::optional<TypedNumber> typed =
      key.quantity == Quantity::phase ? typed_number(given) : std::nullopt;
  const Unit* unit = typed && !typed->suffix.empty() ? find_unit(typed->suffix) : nullptr;
  if (unit == nullptr || unit->quantity != Quantity::length) return std::nullopt;
  if (context_->shortest_wavelength == 0)
    given.refuse("is an optical path, so it needs wavelength; or give the phase in waves, deg or rad");
  const double path = typed->value * unit->size, largest = phase_of_path(path, context_->shortest_wavelength);
  if (!std::isfinite(largest)) given.refuse("must be a finite number, not " + given.value().described());
  if (const std::string rule = key.limits.broken_rule(largest); !rule.empty())
    given.refuse(rule + " radians");
  return path;
}

double Settings::phase_in_radians(const TypedNumber& typed, const Setting& given, const Key& key) const {
  if (const std::optional<double> path = optical_path(given, key)) {
    if (context_->shortest_wavelength < context_->longest_wavelength)
      given.refuse(
          "is an optical path, whose phase would change along wavelength; give it in waves or rad, or give "
          "one wavelength");
    return phase_of_path(*path, context_->shortest_wavelength);
  }
  const Unit* unit = find_unit_or_waves(typed.suffix);
  if (unit == nullptr || !(unit->quantity == Quantity::phase || may_turn(*unit)))
    given.refuse(fmt::format("{} is no unit of a phase; use rad, deg, waves, or a length such as nm",
                             in_quotes(typed.suffix)));
  return in_radians(typed.value, *unit);
}

double Settings::converted(const TypedNumber& typed, const Setting& given, const Key& key) const {
  if (typed.suffix.empty()) return typed.value;
  if (key.quantity == Quantity::pure) {
    if (typed.suffix != "%")
      given.refuse(fmt::format("is a plain number, and takes no unit such as {}", in_quotes(typed.suffix)));
    return short_decimal(typed.value / 100);
  }
  if (key.quantity == Quantity::angle)
    return in_radians(typed.value, require_unit(typed.suffix, Quantity::angle, given, "this is an angle"));
  // Earlier releases took a phase as a pure number, and so in per cent.
  if (key.quantity == Quantity::phase)
    return typed.suffix == "%" ? short_decimal(typed.value / 100) : phase_in_radians(typed, given, key);
  const Unit* own = context_->unit;
  if (key.quantity == Quantity::depth && !context_->depth_in_unit)
    given.refuse(
        "a depth has a unit only with wavelength, numerical_aperture and unit; otherwise it is in "
        "lambda/NA^2");
  if (own == nullptr)
    given.refuse("has a unit, but the grid has none; give unit, or give size with its unit");
  const Unit& unit =
      require_unit(typed.suffix, own->quantity, given, fmt::format("the grid's unit is {}", own->name));
  return &unit == own ? typed.value : short_decimal(typed.value * unit.size / own->size);
}

std::optional<double> Settings::plain_number(const Setting& given, const Key& key) const {
  if (key.quantity == Quantity::metres)
    return read_metres(given, key.help.substr(key.help.rfind("such as ") + 8));
  if (!given.is(Value::Type::text) || parse_number(given.value().text)) return key.limits.read(given);
  const std::optional<TypedNumber> typed = typed_number(given);
  if (typed && is_stored_unit(typed->suffix, key)) return key.limits.checked(typed->value, given);
  if (!typed ||
      !(typed->suffix.empty() || typed->suffix == "%" || find_unit_or_waves(typed->suffix) != nullptr))
    return std::nullopt;
  const double number = converted(*typed, given, key);
  if (!std::isfinite(number)) given.refuse("must be a finite number, not " + given.value().described());
  return key.limits.checked(number, given);
}

double Settings::number(const Setting& given, const Key& key) const {
  if (const std::optional<double> plain = plain_number(given, key)) return *plain;
  // A word after the number is most likely a unit.
  const std::optional<TypedNumber> typed = typed_number(given);
  if (typed && key.quantity != Quantity::pure &&
      (key.quantity == Quantity::angle || key.quantity == Quantity::phase || context_->unit != nullptr) &&
      std::isalpha(static_cast<unsigned char>(typed->suffix[0])) != 0)
    converted(*typed, given, key);
  return given.number();
}

double Settings::number(const Key& key) const {
  const Setting* given = find(key);
  return given != nullptr ? number(*given, key) : key.fallback;
}

int64_t Settings::whole_number(const Key& key) const {
  const Setting* given = find(key);
  return given != nullptr ? given->whole_number(static_cast<int64_t>(key.limits.least),
                                                static_cast<int64_t>(key.limits.most))
                          : static_cast<int64_t>(key.fallback);
}

bool Settings::flag(const Key& key) const {
  const Setting* given = find(key);
  return given != nullptr ? given->flag() : key.fallback != 0;
}

std::optional<size_t> Settings::choice(const Key& key, const std::vector<std::string>& words) const {
  const Setting* given = find(key);
  if (given == nullptr) return std::nullopt;
  const auto word = std::ranges::find(words, lower_case(given->text()));
  if (word == words.end()) given->refuse(unknown_word("value", given->text(), words));
  return word - words.begin();
}

const Setting* Settings::file(const Key& key) const {
  const Setting* given = key.or_file ? find(key) : nullptr;
  if (given == nullptr || !given->is(Value::Type::text) || parse_number(given->value().text)) return nullptr;
  const std::optional<TypedNumber> typed = typed_number(*given);
  return typed && (typed->suffix.empty() || typed->suffix == "%") ? nullptr : given;
}

void Settings::warn(const Setting& setting, std::string_view words) const {
  context_->notes.warnings.push_back(setting.located(words));
}

void Settings::take_notes(const Setting& setting, const ReadingNotes& notes) const {
  for (const std::string& warning : notes.warnings) warn(setting, warning);
  context_->notes.corrected = context_->notes.corrected || notes.corrected;
  context_->notes.corrected_after_0_2 = context_->notes.corrected_after_0_2 || notes.corrected_after_0_2;
}

}  // namespace subray
