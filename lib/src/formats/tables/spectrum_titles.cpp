#include "formats/tables/spectrum_titles.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <regex>

#include "base/errors.hpp"
#include "base/words.hpp"

namespace subray {
namespace {

// A header may have a row of names, one of units and one of remarks.
constexpr size_t heading_lines = 3;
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
  std::string SpectrumHeading::*title;
  std::regex setting;      // a line that describes this column
  std::regex wrong_units;  // in its own title
  std::regex right;
  std::regex wrong_names;
  std::regex wrong_anywhere;  // in any line, if its own titles tell nothing
  std::string_view rule;
};

const std::array<ColumnWords, 2>& column_words() {
  static const std::string energy_units =
      R"(ergs?|[mun]?jy|janskys?|dbm|([kmunp]?w|watts?|[mun]?j(?= ?/)|joules?))"
      R"(( ?(/|per) ?\(? ?(s|sr|[cmnu]?m|hz|micron|angstrom)|/a|[ .]?([cmnu]?m ?-?[12]|sr|nm))|w c?m nm)";
  static const std::string per_frequency = R"((/|per) ?([gt]?hz|k?ev|cm-1)|([gt]?hz|k?ev) ?-1|% ?bw)";
  static const std::string frequency_units =
      R"(wave ?numbers?|raman shift|cm ?-1|1 ?/ ?cm(?!2)|[gtp]hz|k?ev)";
  static const std::array<ColumnWords, 2> words{{
      {&SpectrumHeading::wavelength, std::regex(R"(^(x[ -]?(axis|unit|label)|col(umn)? ?1 ?[:=]))"),
       any_word(frequency_units + R"(|[km]?hz|mev|[nu]?m ?-1|1 ?/ ?([nu]?m|lambda|wavelength)|rad ?/ ?s)"),
       any_word("wavelengths?|lambda|nm|um|microns?|angstroms?|nanomet(er|re)s?"),
       any_word("freq|frequency|frequencies|nu|omega|energy|^k$|pixels?|velocity"), any_word(frequency_units),
       "says that the first column is no wavelength; convert it to one, and the second to photons per unit "
       "wavelength"},
      {&SpectrumHeading::photons, std::regex(R"(^(y[ -]?(axis|unit|label)|col(umn)? ?2 ?[:=]))"),
       std::regex(R"((^|[^a-z])()" + energy_units +
                  R"(|[munp]w|watts?|joules?|db|(ab)?mags?|log|ln)(?![a-z])|)" +
                  R"([(\[/] ?[wj] ?([)\]]|$)|()" + per_frequency + ")(?![a-z])"),
       any_word("photons?|ph|phot|photlam|counts?|cts|cps|quanta|umol"),
       any_word("(ir)?radiance|power|energy|luminosity|magnitudes?|f ?(lam|lambda|nu)"),
       any_word(energy_units + "|(ir)?radiance|f ?(lam|lambda|nu)"),
       "says that the second column is not photons per unit wavelength; multiply an energy flux per unit "
       "wavelength by the wavelength, or divide one per unit frequency by it, and title the column "
       "\"photons\""},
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

std::vector<SpectrumHeading> headings_in_titles(const TitleLines& titles) {
  std::vector<SpectrumHeading> headings;
  for (size_t i = 0; i < std::min(heading_lines, titles.size()); ++i) {
    for (const char delimiter : {';', '\t', '|', ',', ' '}) {
      const std::vector<std::string> cells = title_cells(titles[i].text, delimiter);
      // Between blanks, a name may have several words: "Wavelength (nm) Optical power (mW)".
      const bool wordy =
          delimiter == ' ' && cells.size() > 2 && lower_case(cells[0]).starts_with("wavelength");
      if (cells.size() != 2 && !wordy) continue;
      headings.push_back(
          {cells[0], fmt::format("{}", fmt::join(cells.begin() + 1, cells.end(), " ")), titles[i].line});
      break;
    }
  }
  return headings;
}

// A row such as "Power,5 mW" is a setting, and "XUNITS,nm" tells of one column only.
bool is_heading(const SpectrumHeading& heading) {
  const std::string_view value = std::string_view(heading.photons).substr(0, heading.photons.find(' '));
  return (!parse_number(value) || value.find_first_of("eE") != value.npos ||
          heading.photons.starts_with("1 /")) &&
         std::ranges::none_of(column_words(), [&](const ColumnWords& words) {
           return std::regex_search(plain_title(heading.wavelength), words.setting);
         });
}

void check_spectrum_column(const ColumnWords& words, const std::vector<SpectrumHeading>& headings,
                           const TitleLines& titles, const std::string& file) {
  const auto refuse = [&](const TitleLine& title) {
    throw InputError(
        fmt::format("{}:{}: the title {} {}", file, title.line, in_quotes(title.text), words.rule));
  };
  TitleLines own;
  for (const SpectrumHeading& heading : headings) own.push_back({heading.*words.title, heading.line, false});
  for (const TitleLine& title : titles) {
    if (std::regex_search(plain_title(title.text), words.setting)) own.push_back(title);
  }
  const auto first_with = [&](const std::regex& pattern) {
    return std::ranges::find_if(own, [&](const TitleLine& title) {
      return std::regex_search(without_false_friends(plain_title(title.text)), pattern);
    });
  };
  const auto wrong = first_with(words.wrong_units), right = first_with(words.right);
  if (wrong != own.end() && wrong <= right) refuse(*wrong);
  if (right != own.end()) return;
  if (const auto named = first_with(words.wrong_names); named != own.end()) refuse(*named);
  for (const TitleLine& title : titles) {
    if (std::regex_search(without_settings(without_false_friends(plain_title(title.text))),
                          words.wrong_anywhere))
      refuse(title);
  }
}

}  // namespace

void check_spectrum_titles(const std::optional<SpectrumHeading>& heading, const TitleLines& titles,
                           const std::string& file) {
  std::vector<SpectrumHeading> headings = headings_in_titles(titles);
  if (heading) {
    std::erase_if(headings, [&](const SpectrumHeading& other) { return other.line == heading->line; });
    headings.insert(headings.begin(), *heading);
  }
  std::erase_if(headings, [](const SpectrumHeading& each) { return !is_heading(each); });
  if (headings.empty() && titles.empty()) return;
  for (const ColumnWords& words : column_words()) check_spectrum_column(words, headings, titles, file);
}

}  // namespace subray
