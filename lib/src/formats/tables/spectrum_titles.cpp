#include "formats/tables/spectrum_titles.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <regex>

#include "base/errors.hpp"
#include "base/words.hpp"

namespace subray {
namespace {

// This bounds the recursion of std::regex.
constexpr size_t longest_spectrum_title = 300;

// In lower case and ASCII, and without TeX: "w m-2 um-1".
std::string plain_title(std::string_view title) {
  std::string text = lower_case(plain_punctuation(title.substr(0, longest_spectrum_title)));
  for (const std::string_view spelling : split("µ=u,μ=u,λ=lambda,ν=nu,Å=a,å=a,⁻=-,¹=1,²=2,**=,·=*", ',')) {
    const std::vector<std::string_view> sides = split(spelling, '=');
    for (size_t at = 0; (at = text.find(sides[0], at)) != text.npos;)
      text.replace(at, sides[0].size(), sides[1]);
  }
  std::ranges::replace_if(
      text, [](char c) { return c == '*' || c == '_'; }, ' ');
  std::erase_if(text, [](char c) { return std::string_view("^{}$\\\"").find(c) != std::string_view::npos; });
  return text;
}

// Any of these as a word of its own. A power may follow it.
std::regex any_word(const std::string& words) { return std::regex("(^|[^a-z])(" + words + ")(?![a-z])"); }

// How titles tell that a column holds another quantity. In the column's own title a unit outweighs a name,
// so that "photon flux (W/m2/nm)" is wrong and "irradiance (photons/s/m2/nm)" is right.
struct ColumnWords {
  TitleLines SpectrumTitles::*titles;
  std::regex setting;      // a line that describes this column
  std::regex wrong_units;  // in its own title
  std::regex right;
  std::regex wrong_names;
  std::regex plausible;       // its own title outweighs the lines above
  std::regex wrong_anywhere;  // in any line, if its own titles tell nothing
  std::string rule;
};

const std::array<ColumnWords, 2>& column_words() {
  static const std::string energy_units =
      R"(ergs?|[mun]?jy|janskys?|dbm|([kmunp]?w|watts?|[mun]?j(?= ?/)|joules?))"
      R"(( ?(/|per) ?\(? ?(s|sr|[cmnu]?m|hz|micron|angstrom)|/a|[ .]?([cmnu]?m ?-?[12]|sr|nm))|w c?m nm)";
  static const std::string per_frequency = R"((/|per) ?([gt]?hz|k?ev|cm-1)|([gt]?hz|k?ev) ?-1|% ?bw)";
  static const std::string frequency_units =
      R"(wave ?numbers?|raman shift|cm ?-1|1 ?/ ?cm(?!2)|[gtp]hz|k?ev)";
  static const std::string densities = R"(optical ?densit(y|ies)|[a-z]*absorban[a-z]*|o\.d)";
  static const std::array<ColumnWords, 2> words{{
      {&SpectrumTitles::wavelength, std::regex(R"(^(x[ -]?(axis|unit|label)|col(umn)? ?1 ?[:=]))"),
       any_word(frequency_units + R"(|[km]?hz|mev|[nu]?m ?-1|1 ?/ ?([nu]?m|lambda|wavelength)|rad ?/ ?s)"),
       any_word("wavelengths?|lambda|nm|um|microns?|angstroms?|nanomet(er|re)s?"),
       any_word("freq|frequency|frequencies|nu|omega|energy|^k$|pixels?|velocity"), any_word("wave|wl"),
       any_word(frequency_units),
       "says that the first column is no wavelength; convert it to one, and the second to photons per unit "
       "wavelength, or set spectrum_unit if it is one"},
      {&SpectrumTitles::light, std::regex(R"(^(y[ -]?(axis|unit|label)|col(umn)? ?2 ?[:=]))"),
       std::regex(R"((^|[^a-z])()" + energy_units + "|" + densities +
                  R"(|[munp]w|watts?|joules?|db|(ab)?mags?|log|ln|od)(?![a-z])|)" +
                  R"([(\[/] ?[wj] ?([)\]]|$)|()" + per_frequency + ")(?![a-z])"),
       any_word("photons?|ph|phot|photlam|counts?|cts|cps|quanta|umol"),
       any_word("(ir)?radiance|power|energy|luminosity|magnitudes?|f ?(lam|lambda|nu)|"
                "abs|absorp[a-z]*|extin[ck]t[a-z]*|attenuation|optical depth|mau|^density$"),
       any_word("transmission|transmittance|throughput|% ?t|emission|em|fluorescence"),
       any_word(energy_units + "|" + densities + "|(ir)?radiance|f ?(lam|lambda|nu)|od(?! ?[0-9<>=])"),
       fmt::format("says that the spectrum is not photons per unit wavelength; {}", quantity_advice)},
  }};
  return words;
}

// A count rate in hertz is no density in frequency, and photons may have an irradiance.
std::string without_false_friends(const std::string& title) {
  static const std::regex phrases("(rate|counts) ?/ ?hz$|photon (ir)?radiance");
  return std::regex_replace(title, phrases, "photons");
}

// Without the settings of an instrument, such as "at 1000 W/m2" and "resolution (cm-1): 4".
std::string without_settings(const std::string& title) {
  static const std::regex settings(
      R"(^[^:=,;\t]*[:=,;\t] *[0-9.,]+( .*)?$|(^|[ (:=,;\t])[0-9.]+ ?[a-z][^ ,;]*)");
  return std::regex_replace(title, settings, " ");
}

// The two titles in a line whose words do not match the columns one for one.
std::optional<std::pair<std::string, std::string>> heading_in(std::string line, bool near) {
  // Semrock's.
  constexpr std::string_view format = "data format:", tab = "<tab>";
  const bool described = lower_case(line).starts_with(format);
  if (described) line.erase(0, format.size());
  if (const size_t at = lower_case(line).find(tab); at != line.npos) line.replace(at, tab.size(), "\t");
  for (const char delimiter : std::string_view(near || described ? ";\t|, " : "")) {
    const std::vector<std::string> cells = title_cells(line, delimiter);
    // Between blanks, a name may have several words: "Wavelength (nm) Optical power (mW)".
    if (cells.size() == 2 ||
        (delimiter == ' ' && cells.size() > 2 && lower_case(cells[0]).starts_with("wavelength")))
      return std::pair(cells[0], fmt::format("{}", fmt::join(cells.begin() + 1, cells.end(), " ")));
  }
  return std::nullopt;
}

// A row such as "Power,5 mW" is a setting.
bool is_setting_value(const std::string& title) {
  const std::string_view value = std::string_view(title).substr(0, title.find(' '));
  return parse_number(value) && value.find_first_of("eE") == value.npos && !title.starts_with("1 /");
}

void check_spectrum_column(const ColumnWords& words, const SpectrumTitles& titles, const std::string& file) {
  const auto refuse = [&](const TitleLine& title) {
    throw InputError(fmt::format("{}{}: the title {} {}", file,
                                 title.line > 0 ? fmt::format(":{}", title.line) : "", in_quotes(title.text),
                                 words.rule));
  };
  const TitleLines& own = titles.*words.titles;
  const auto first_with = [&](const std::regex& pattern) {
    return std::ranges::find_if(own, [&](const TitleLine& title) {
      return std::regex_search(without_false_friends(plain_title(title.text)), pattern);
    });
  };
  const auto wrong = first_with(words.wrong_units), right = first_with(words.right);
  if (wrong != own.end() && wrong <= right) refuse(*wrong);
  if (right != own.end()) return;
  if (const auto named = first_with(words.wrong_names); named != own.end()) refuse(*named);
  // A comment such as "Emission spectrum" over two columns is no title of either.
  if (const auto plausible = first_with(words.plausible); plausible != own.end() && !plausible->comment)
    return;
  for (const TitleLine& title : titles.lines) {
    if (std::regex_search(without_settings(without_false_friends(plain_title(title.text))),
                          words.wrong_anywhere))
      refuse(title);
  }
}

// Patterns for a plain title. A single letter is a unit only where nothing else could stand.
constexpr std::string_view wavelength_words = "(?:vacuum |air )?(?:wave ?lengths?|wave|wvl|wl|lambda|lam)",
                           spelled_lengths =
                               "nm|um|mum|angstroe?ms?|angströms?|microns?|(?:nano|micro)met(?:er|re)s?",
                           short_lengths = "aa?|ang|[pmc]?m|met(?:er|re)s?";

}  // namespace

SpectrumTitles with_headings_in_lines(SpectrumTitles titles) {
  const auto drop_line = [&](int line) {
    for (TitleLines* own : {&titles.wavelength, &titles.light})
      std::erase_if(*own, [&](const TitleLine& title) { return title.line == line; });
  };
  for (size_t i = 0; i < titles.lines.size(); ++i) {
    const TitleLine& line = titles.lines[i];
    const auto heading = heading_in(line.text, i < heading_lines);
    if (heading && (std::ranges::count(titles.light, line.line, &TitleLine::line) == 0 ||
                    lower_case(line.text).starts_with("data format"))) {
      drop_line(line.line);
      titles.wavelength.push_back({heading->first, line.line, line.comment});
      titles.light.push_back({heading->second, line.line, line.comment});
    }
    const auto light = std::ranges::find(titles.light, line.line, &TitleLine::line);
    if (light != titles.light.end() && is_setting_value(light->text)) drop_line(line.line);
    for (const ColumnWords& words : column_words()) {
      if (!std::regex_search(plain_title(line.text), words.setting)) continue;
      drop_line(line.line);
      (titles.*words.titles).push_back(line);
    }
  }
  for (TitleLines* own : {&titles.wavelength, &titles.light})
    std::ranges::stable_sort(*own, std::greater(), &TitleLine::line);
  return titles;
}

void check_wavelength_titles(const SpectrumTitles& titles, const std::string& file) {
  if (!titles.wavelength.empty() || !titles.lines.empty())
    check_spectrum_column(column_words()[0], titles, file);
}

void check_light_titles(const SpectrumTitles& titles, const std::string& file) {
  if (!titles.light.empty() || !titles.lines.empty()) check_spectrum_column(column_words()[1], titles, file);
}

bool is_wavelength_title(const std::string& title) {
  static const std::regex pattern(
      fmt::format(R"({0}( ?[(\[/].*| (in )?({1}|{2}|air|vac))?|[(\[]?({1})[)\]]?)", wavelength_words,
                  spelled_lengths, short_lengths));
  return std::regex_match(plain_title(title), pattern);
}

std::optional<TitleLine> unit_in_titles(const SpectrumTitles& titles) {
  static const std::regex after_name(fmt::format(
      R"(^(?:(?:{}|x[ -]?(?:axis)?|col(?:umn)? ?1)(?:[ :=;,/(\[]|units?|label|in |wavelength)+|[(\[]))"
      R"((?:({})(?![a-z])|({})(?= *[)\],;]| *$| air| vac))(?![)\]]? *[:=] *[0-9]))",
      wavelength_words, spelled_lengths, short_lengths));
  static const std::regex anywhere(fmt::format(R"((?:^|[(\[/]|[^0-9] )({})(?![a-z])())", spelled_lengths));
  const auto search = [](const TitleLine& title, const std::regex& pattern) -> std::optional<TitleLine> {
    const std::string text =
        title.text == "Å" || title.text == "\u212b" ? "angstrom" : plain_title(title.text);
    std::smatch found;
    if (!std::regex_search(text, found, pattern)) return std::nullopt;
    const std::string unit = found.str(1) + found.str(2);
    return TitleLine{unit.starts_with('a') ? "angstrom" : unit, title.line, title.comment};
  };
  for (const TitleLine& title : titles.wavelength) {
    for (const std::regex* pattern : {&after_name, &anywhere}) {
      if (std::optional<TitleLine> unit = search(title, *pattern)) return unit;
    }
  }
  for (size_t i = 0; i < std::min(heading_lines, titles.lines.size()); ++i) {
    const TitleLine& line = titles.lines[i];
    // In "wavelength,A" the letter is the title of the second column.
    const auto is_letter = [&](const TitleLine& title) {
      return title.line == line.line && title.text.size() == 1;
    };
    if (line.text.find_first_of("([") == 0 || std::ranges::any_of(titles.light, is_letter)) continue;
    if (std::optional<TitleLine> unit = search(line, after_name)) return unit;
  }
  return std::nullopt;
}

std::string plain_length_unit(const std::string& unit) {
  static const std::regex angstrom(R"(0\.1 ?nm|(1e|10\(?)-10\)? ?m)");
  return std::regex_match(plain_title(unit), angstrom) ? "angstrom" : unit;
}

bool is_pure_number(std::string_view unit) {
  static const std::regex pattern("|1|%|percent|none|(dimension|unit)less|transmission|throughput");
  return std::regex_match(plain_title(unit), pattern);
}

std::optional<SpectrumQuantity> quantity_of_unit(std::string_view unit) {
  static const std::regex unconvertible = any_word("(ab|st|vega|ob)?mags?|dex|log|ln|db|k?ev"),
                          per_frequency = any_word("[kmgt]?hz"),
                          photons = any_word("photlam|photons?|ph|counts?|ct|electrons?|adu|dn"),
                          f_nu = any_word("fnu|[kmun]?jy|janskys?"), f_lambda = any_word("flam"),
                          energy = any_word("ergs?|[kmunp]?w|watts?|j|sol ?lum|lsun"),
                          per_wavelength = any_word("angstroms?|ang|aa?|nm|um|microns?|c?m-?3");
  const std::string text = plain_title(unit);
  const auto has = [&](const std::regex& pattern) { return std::regex_search(text, pattern); };
  if (has(unconvertible)) return std::nullopt;
  if (has(photons)) return has(per_frequency) ? std::nullopt : std::optional(SpectrumQuantity::photons);
  if (has(f_nu) || (has(energy) && has(per_frequency)))
    return has(per_wavelength) ? std::nullopt : std::optional(SpectrumQuantity::f_nu);
  if (has(f_lambda) || (has(energy) && has(per_wavelength))) return SpectrumQuantity::f_lambda;
  return std::nullopt;
}

}  // namespace subray
