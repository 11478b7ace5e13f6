#include "keys/typed_number.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "base/words.hpp"

namespace subray {
namespace {

constexpr double arcsecond = pi / 648000;

constexpr auto unit_table = std::to_array<Unit>({
    {"Å", Quantity::length, 1e-10, "å,\u212b,angstrom,ångström"},
    {"pm", Quantity::length, 1e-12, "picometre"},
    {"nm", Quantity::length, 1e-9, "nanometre"},
    {"µm", Quantity::length, 1e-6, "um,micron,micrometre,mum"},
    {"mm", Quantity::length, 1e-3, "millimetre"},
    {"cm", Quantity::length, 1e-2, "centimetre"},
    {"m", Quantity::length, 1, "metre"},
    {"km", Quantity::length, 1e3, "kilometre"},
    {"inch", Quantity::length, 0.0254, "in,inches"},
    {"rad", Quantity::angle, 1, "radian"},
    {"mrad", Quantity::angle, 1e-3, "milliradian"},
    {"µrad", Quantity::angle, 1e-6, "urad,microradian"},
    {"nrad", Quantity::angle, 1e-9, "nanoradian"},
    {"deg", Quantity::angle, 3600 * arcsecond, "degree,°"},
    {"arcmin", Quantity::angle, 60 * arcsecond, "arcminute,',′"},
    {"arcsec", Quantity::angle, arcsecond, "arcsecond,as,\",″,''"},
    {"mas", Quantity::angle, 1e-3 * arcsecond, "milliarcsec,milliarcsecond"},
    {"µas", Quantity::angle, 1e-6 * arcsecond, "uas,muas,microarcsec,microarcsecond"},
});

constexpr Unit waves{"waves", Quantity::phase, two_pi, "wave"};

// An angle in radians that stays under this is taken to lie on the sky.
constexpr double widest_sky_angle = 0.01;

// Lower case, with the Greek mu as the micro sign, and -meter as -metre.
std::string plain_unit(std::string_view typed) {
  std::string name = lower_case(trim(typed));
  if (name.starts_with("\u03bc")) name.replace(0, 2, "µ");
  if (const size_t at = name.find("meter"); at != name.npos) name.replace(at, 5, "metre");
  return name;
}

bool take_word(std::string_view& text, std::string_view word) {
  if (!text.starts_with(word)) return false;
  text = trim(text.substr(word.size()));
  return true;
}

bool take_pi(std::string_view& text) {
  const bool longer_word = text.size() > 2 && std::isalnum(static_cast<unsigned char>(text[2])) != 0;
  return take_word(text, "π") || (!longer_word && take_word(text, "pi"));
}

// 2, pi, 2pi or 2*pi. The text stays if there is none.
std::optional<double> take_factor(std::string_view& text) {
  if (take_pi(text)) return pi;
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || !std::isfinite(number)) return std::nullopt;
  text = trim(text.substr(end - text.data()));
  std::string_view rest = text;
  take_word(rest, "*");
  if (!take_pi(rest)) return number;
  text = rest;
  return number * pi;
}

}  // namespace

const Unit* find_unit(std::string_view typed) {
  const std::string name = plain_unit(typed), singular = name.size() > 3 && name.ends_with('s')
                                                             ? name.substr(0, name.size() - 1)
                                                             : name;
  const auto* unit = std::ranges::find_if(unit_table, [&](const Unit& each) {
    const auto names = split(each.other_names, ',');
    return each.name == name || each.name == singular ||
           std::ranges::count(names, name) + std::ranges::count(names, singular) > 0;
  });
  return unit == unit_table.end() ? nullptr : unit;
}

const Unit* find_unit_or_waves(std::string_view typed) {
  const std::string name = plain_unit(typed);
  return name == waves.name || name == waves.other_names ? &waves : find_unit(typed);
}

const Unit& require_unit(std::string_view typed, Quantity wanted, const Setting& setting,
                         std::string_view why) {
  const Unit* unit = find_unit(typed);
  if (unit != nullptr && unit->quantity == wanted) return *unit;
  std::vector<std::string> known;
  for (const Unit& each : unit_table) {
    if (each.quantity == wanted) known.emplace_back(each.name);
  }
  if (unit == nullptr)
    setting.refuse(fmt::format("unknown unit {}; use one of {}", in_quotes(typed), fmt::join(known, ", ")));
  setting.refuse(fmt::format("{} is {}, but {}; use one of {}", in_quotes(typed),
                             wanted == Quantity::length ? "an angle" : "a length", why,
                             fmt::join(known, ", ")));
}

std::optional<TypedNumber> typed_number(const Setting& setting) {
  if (!setting.is(Value::Type::text)) return std::nullopt;
  const std::string plain = plain_punctuation(setting.value().text);
  std::string_view text = trim(plain);
  const double sign = take_word(text, "-") ? -1 : 1;
  if (sign > 0) take_word(text, "+");
  std::optional<double> value = take_factor(text);
  if (!value) return std::nullopt;
  if (std::string_view rest = text; take_word(rest, "/")) {
    // What follows 1/2 pi could be meant in two ways.
    double divisor = pi;
    const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), divisor);
    if (error == std::errc() || take_pi(rest)) {
      *value /= divisor;
      text = error == std::errc() ? trim(rest.substr(end - rest.data())) : rest;
    }
  }
  return TypedNumber{sign * *value + 0.0, std::string(text)};
}

bool may_turn(const Unit& unit) { return unit.name == "deg" || unit.name == "rad" || unit.name == "mrad"; }

std::optional<WrittenUnit> written_unit(const Setting& setting) {
  if (const std::optional<TypedNumber> typed = typed_number(setting)) {
    const Unit* unit = typed->suffix.empty() ? nullptr : find_unit_or_waves(typed->suffix);
    if (unit == nullptr) return std::nullopt;
    return WrittenUnit{unit, setting, std::abs(typed->value) * unit->size};
  }
  if (!setting.is(Value::Type::list) && !setting.is(Value::Type::table)) return std::nullopt;
  std::optional<WrittenUnit> first;
  for (const Setting& item : setting.is(Value::Type::list) ? setting.items() : setting.members()) {
    const std::optional<WrittenUnit> found = written_unit(item);
    if (!first) first = found;
    if (first && found && found->unit->quantity == first->unit->quantity)
      first->largest = std::max(first->largest, found->largest);
  }
  return first;
}

Quantity written_quantity(const WrittenUnit& written, const Unit* grid_unit) {
  const Unit& unit = *written.unit;
  if (grid_unit == nullptr || grid_unit->quantity != unit.quantity)
    return unit.quantity == Quantity::angle ? Quantity::angle : Quantity::phase;
  const bool wide_field = grid_unit->name == "deg" || grid_unit->name == "rad" || grid_unit->name == "arcmin",
             turns = unit.name == "deg" || (unit.name == "rad" && written.largest >= widest_sky_angle);
  return turns && !wide_field ? Quantity::angle : Quantity::named_length;
}

double read_metres(const Setting& setting, std::string_view example) {
  const std::string text = setting.is(Value::Type::text) ? plain_punctuation(setting.text()) : "";
  size_t end = text.find_first_not_of("0123456789+-.,");
  if (end < text.size() && (text[end] == 'e' || text[end] == 'E'))
    end = text.find_first_not_of("0123456789+-", end + 1);
  std::string digits = text.substr(0, end);
  // 1,064 nm could be either kind of comma.
  if (const size_t comma = digits.find(',');
      comma != digits.npos && (digits.size() != comma + 4 || digits[0] == '0'))
    digits[comma] = '.';
  const std::optional<double> number = parse_number(digits);
  if (!number || end == text.npos)
    setting.refuse(fmt::format("must be a number with its unit, such as \"{}\", not {}", example,
                               setting.value().described()));
  const double metres =
      *number * require_unit(trim(text.substr(end)), Quantity::length, setting, "this is a length").size;
  if (!(metres > 1e-30 && metres < 1e30)) setting.refuse("must be a finite length above 0");
  return metres;
}

double short_decimal(double number) { return parse_number(fmt::format("{:.15g}", number)).value_or(number); }

double phase_of_path(double path, double wavelength) { return two_pi * short_decimal(path / wavelength); }

}  // namespace subray
