#include "config/units.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/words.hpp"

namespace subray {
namespace {

constexpr Key wavelength_key{.name = "wavelength",
                             .kind = Key::Kind::text,
                             .help = "such as 550nm; with diameter or numerical_aperture, and unit"};
constexpr Key diameter_key{
    .name = "diameter", .kind = Key::Kind::text, .help = "of the telescope, such as 8.2m"};
constexpr Key numerical_aperture_key{.name = "numerical_aperture",
                                     .kind = Key::Kind::number,
                                     .help = "of the microscope",
                                     .limits = {1e-30, 10}};
constexpr Key unit_key{
    .name = "unit", .kind = Key::Kind::text, .help = "of all lengths: rad, arcsec, mas, uas; or nm, um"};

struct Unit {
  std::string_view name;
  Quantity quantity;
  double size;  // in metres or radians
  std::string_view other_names;
};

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

// Lower case, with the Greek mu as the micro sign, and -meter as -metre.
std::string plain_unit(std::string_view typed) {
  std::string name = lower_case(trim(typed));
  if (name.starts_with("\u03bc")) name.replace(0, 2, "µ");
  if (const size_t at = name.find("meter"); at != name.npos) name.replace(at, 5, "metre");
  return name;
}

const Unit& find_unit(std::string_view typed, Quantity wanted, const Setting& setting, std::string_view why) {
  const std::string name = plain_unit(typed), singular = name.size() > 3 && name.ends_with('s')
                                                             ? name.substr(0, name.size() - 1)
                                                             : name;
  std::vector<std::string> known;
  for (const Unit& unit : unit_table) {
    if (unit.quantity == wanted) known.emplace_back(unit.name);
  }
  for (const Unit& unit : unit_table) {
    const auto names = split(unit.other_names, ',');
    if (unit.name != name && unit.name != singular &&
        std::ranges::count(names, name) + std::ranges::count(names, singular) == 0)
      continue;
    if (unit.quantity == wanted) return unit;
    setting.refuse(fmt::format("{} is {}, but {}; use one of {}", in_quotes(typed),
                               wanted == Quantity::length ? "an angle" : "a length", why,
                               fmt::join(known, ", ")));
  }
  setting.refuse(fmt::format("unknown unit {}; use one of {}", in_quotes(typed), fmt::join(known, ", ")));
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
      *number * find_unit(trim(text.substr(end)), Quantity::length, setting, "this is a length").size;
  if (!(metres > 1e-30 && metres < 1e30)) setting.refuse("must be a finite length above 0");
  return metres;
}

}  // namespace

Keys unit_keys() { return {&wavelength_key, &diameter_key, &numerical_aperture_key, &unit_key}; }

LengthUnit read_length_unit(const Settings& settings) {
  const Setting *diameter = settings.find(diameter_key), *aperture = settings.find(numerical_aperture_key);
  if (diameter == nullptr && aperture == nullptr && settings.find(wavelength_key) == nullptr &&
      settings.find(unit_key) == nullptr)
    return {};
  if (diameter != nullptr && aperture != nullptr)
    aperture->refuse("give diameter (for angles) or numerical_aperture (for lengths), not both");
  const double wavelength =
      read_metres(settings.require(wavelength_key, "physical units need it, such as \"550 nm\""), "550 nm");
  if (aperture == nullptr) settings.require(diameter_key, "wavelength needs it, or else numerical_aperture");
  const double natural = diameter != nullptr ? 2 * wavelength / read_metres(*diameter, "8.2 m")
                                             : wavelength / settings.number(numerical_aperture_key);
  const Setting& given =
      settings.require(unit_key, diameter != nullptr ? "it says what the sizes are in, such as \"mas\""
                                                     : "it says what the sizes are in, such as \"nm\"");
  const Unit& unit =
      diameter != nullptr
          ? find_unit(given.text(), Quantity::angle, given, "with diameter the sizes are angles")
          : find_unit(given.text(), Quantity::length, given, "with numerical_aperture the sizes are lengths");
  return {std::string(unit.name), unit.size / natural};
}

}  // namespace subray
