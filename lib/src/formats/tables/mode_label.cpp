#include "formats/tables/mode_label.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/words.hpp"

namespace subray {
namespace {

using Words = std::vector<std::string>;
using LabelCertainty = ModeLabel::Certainty;

struct Aberration {
  std::string_view names;
  Index bare, horizontal, vertical, oblique;  // Noll indices; 0 where the words leave it open
  std::array<Index, 4> family;
};

constexpr auto aberrations = std::to_array<Aberration>({
    {"piston", 1, 0, 0, 0, {1}},
    {"tip", 2, 2, 3, 0, {2, 3}},
    {"tilt", 3, 2, 3, 0, {2, 3}},
    {"defocus focus", 4, 0, 0, 0, {4}},
    {"astigmatism astig", 0, 0, 6, 5, {5, 6, 12, 13}},
    {"coma", 0, 8, 7, 0, {7, 8, 16, 17}},
    {"trefoil", 0, 0, 9, 10, {9, 10, 18, 19}},
    {"spherical", 11, 0, 0, 0, {11, 22, 37}},
});

bool is_among(std::string_view word, std::string_view list) {
  return std::ranges::count(split(list, ' '), word) > 0;
}

// Runs of letters, runs of digits, and the marks that make a ratio.
Words label_words(const std::string& text) {
  Words words;
  int before = 0;
  for (const char c : text) {
    const int kind = c >= 'a' && c <= 'z' ? 1 : c >= '0' && c <= '9' ? 2 : c == '%' || c == '/' ? 3 : 0;
    if (kind != 0 && kind != before) words.emplace_back();
    if (kind != 0) words.back() += c;
    before = kind;
  }
  return words;
}

// Removes the listed words, and tells whether there were any.
bool take_words(Words& words, std::string_view list) {
  return std::erase_if(words, [&](const std::string& word) { return is_among(word, list); }) > 0;
}

bool is_index_word(const std::string& word) { return word[0] >= '0' && word[0] <= '9' && word.size() < 12; }

// Removes the words that name a Hermite-Gauss mode or a parity. 0 if there are none.
Index take_named_mode(Words& words, Headings headings) {
  if (headings == Headings::parity) return take_words(words, "even") ? 1 : take_words(words, "odd") ? 2 : 0;
  const auto first =
      std::ranges::find_if(words, [](const std::string& word) { return is_among(word, "hg tem"); });
  if (first == words.end()) return 0;
  const auto end = std::find_if(first + 1, words.end(), [](const std::string& word) {
    return !is_index_word(word) || word.size() > 3;
  });
  const bool joined = end - first == 2 && first[1].size() == 2;
  if (!joined && end - first != 3) return 0;
  const Index m = joined ? first[1][0] - '0' : std::stol(first[1]),
              n = joined ? first[1][1] - '0' : std::stol(first[2]);
  words.erase(first, end);
  return (m + n) * (m + n + 1) / 2 + n + 1;
}

bool is_numbered(Headings headings) { return headings != Headings::hermite && headings != Headings::parity; }

// The first is that of the plain heading.
std::string_view words_before_number(Headings headings) {
  return headings == Headings::noll        ? "z zernike noll"
         : headings == Headings::mode_file ? "m mode"
                                           : "d det detector";
}

std::optional<ModeLabel> plain_label(std::string name, Headings headings) {
  std::erase_if(name, [](char c) { return c == ' ' || c == '_'; });
  for (const std::string_view unit : {"(counts)", "[counts]", "(photons)", "[photons]"}) {
    if (name.ends_with(unit)) name.erase(name.size() - unit.size());
  }
  if (name == "rest") return ModeLabel{LabelCertainty::plain, true};
  if (!is_numbered(headings) || name.size() < 2 || name.size() > 12 ||
      name[0] != words_before_number(headings)[0] || name.find_first_not_of("0123456789", 1) != name.npos)
    return std::nullopt;
  return ModeLabel{LabelCertainty::plain, false, std::stol(name.substr(1))};
}

// `label` has the index that stood beside these words, if any.
std::optional<ModeLabel> with_aberration(Words words, std::optional<ModeLabel> label) {
  const auto* named =
      std::ranges::find_if(aberrations, [&](const Aberration& one) { return take_words(words, one.names); });
  if (named == aberrations.end()) {
    if (label && !words.empty()) label->certainty = LabelCertainty::doubtful;
    return label;
  }
  take_words(words, "primary aberration");
  const Index number = take_words(words, "x horizontal") ? named->horizontal
                       : take_words(words, "y vertical") ? named->vertical
                       : take_words(words, "oblique")    ? named->oblique
                                                         : named->bare;
  if (!label) {
    if (!std::ranges::all_of(words, is_index_word)) return std::nullopt;
    return number > 0 && words.empty() ? ModeLabel{LabelCertainty::doubtful, false, number}
                                       : ModeLabel{LabelCertainty::unclear};
  }
  take_words(words, "secondary 0 45 deg sin cos");
  // Other conventions than Noll's number the modes in other orders.
  if (label->number == 0 || std::ranges::count(named->family, label->number) == 0)
    return ModeLabel{LabelCertainty::unclear};
  if (!words.empty()) label->certainty = LabelCertainty::doubtful;
  return label;
}

}  // namespace

std::optional<ModeLabel> mode_label(std::string_view text, Headings headings) {
  if (text.size() > 100) return std::nullopt;
  const std::string name = lower_case(plain_punctuation(text));
  if (const std::optional<ModeLabel> plain = plain_label(name, headings)) return plain;
  Words words = label_words(name);
  if (words.empty() || std::ranges::all_of(words, is_index_word)) return std::nullopt;

  std::optional<ModeLabel> label;
  if (const Index number = is_numbered(headings) ? 0 : take_named_mode(words, headings); number > 0)
    label = {words.empty() ? LabelCertainty::plain : LabelCertainty::described, false, number};
  for (auto word = words.begin(); is_numbered(headings) && !label && word + 1 != words.end();) {
    const bool sure = is_among(*word, words_before_number(headings));
    if (!(sure || (*word == "mode" && headings == Headings::noll)) || !is_index_word(word[1])) {
      ++word;
      continue;
    }
    label = {sure ? LabelCertainty::described : LabelCertainty::doubtful, false, std::stol(word[1])};
    word = words.erase(word, word + 2);
    if (word != words.end() && is_index_word(*word)) return ModeLabel{LabelCertainty::unclear};
  }
  if (!label && take_words(words, "rest remainder remaining")) label = {LabelCertainty::described, true};
  if (!label && take_words(words, "other others residual")) label = {LabelCertainty::doubtful, true};
  if (label &&
      take_words(words,
                 "% / err error sigma std sd stdev var variance unc uncertainty rate hz cps fraction share "
                 "percent norm normalised normalized dark bg background fit model expected"))
    return ModeLabel{LabelCertainty::derived, label->rest, label->number};
  take_words(words, "counts count cts photons n mode modes light zernike noll raw");
  if (label && label->rest && label->certainty == LabelCertainty::doubtful && !words.empty())
    return std::nullopt;
  if (headings == Headings::noll && !(label && label->rest)) return with_aberration(std::move(words), label);
  if (label && !words.empty()) label->certainty = LabelCertainty::doubtful;
  return label;
}

bool is_mode_label(std::string_view text) {
  using enum Headings;
  return std::ranges::any_of(std::array{noll, mode_file, hermite, parity, detectors},
                             [&](Headings headings) { return mode_label(text, headings).has_value(); });
}

std::string heading_of(Index number, Headings headings) {
  if (headings == Headings::parity) return number == 1 ? "even" : "odd";
  if (headings != Headings::hermite)
    return fmt::format("{}{}",
                       headings == Headings::noll        ? 'Z'
                       : headings == Headings::mode_file ? 'M'
                                                         : 'D',
                       number);
  Index order = 0, n = number - 1;
  while (n > order) n -= ++order;
  return fmt::format("HG{}{}{}", order - n, order - n > 9 || n > 9 ? "_" : "", n);
}

}  // namespace subray
