// Which columns of a counts file hold counts.
#include <fmt/ranges.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "formats/counts/counts_sheet.hpp"
#include "formats/tables/mode_label.hpp"
#include "formats/tables/text/delimited.hpp"

namespace subray {
namespace {

// A stage's defocus, say, has signs or decimals, and a remark has words. One bad cell among counts is a
// fault.
bool could_be_counts(const CountsSheet& sheet, size_t column) {
  size_t numbers = 0;
  for (const CountsSheet::Row& row : sheet.rows) {
    const std::optional<double> number =
        column < row.cells.size() ? NumberStyle().read(row.cells[column], 0, 0) : std::nullopt;
    if (number && (*number < 0 || std::floor(*number) < *number)) return false;
    numbers += number ? 1 : 0;
  }
  return numbers > 0;
}

// Returns nullopt if the command does not say.
std::optional<bool> was_measured(const ModeLabel& label, const Measured& measured) {
  if (label.rest) return measured.remainder;
  if (!measured.modes) return std::nullopt;
  return std::ranges::count(*measured.modes, label.number) > 0;
}

std::string how_to_settle(const ModeLabel& label, const CountColumns& columns) {
  if (label.rest)
    return "it may hold the remaining light; set remainder=true if so, or remainder=false if not";
  if (label.certainty == ModeLabel::Certainty::unclear)
    return "it may hold counts, but does not name one Noll mode; head it as in Z2 (tip), or list the other "
           "modes in measure to pass it through";
  std::vector<Index> sure;
  for (const auto& [key, place] : columns) {
    if (!key.first) sure.push_back(key.second);
  }
  return fmt::format(
      "it may hold the counts of Z{0}; head it Z{0}, or list the modes that were counted, as in "
      "measure=zernike:{1},{0}",
      label.number, fmt::join(sure, ","));
}

}  // namespace

CountColumns find_count_columns(const CountsSheet& sheet, const Measured& measured,
                                std::vector<std::string>& warnings) {
  using enum ModeLabel::Certainty;
  const Headings headings = measured.headings.value_or(Headings::noll);
  std::vector<std::pair<ModeLabel, size_t>> labels;
  for (size_t i = 0; i < sheet.header.cells.size(); ++i) {
    if (const auto label = mode_label(sheet.header.cells[i], headings)) labels.emplace_back(*label, i);
  }
  std::ranges::stable_sort(labels, {}, [](const auto& entry) { return entry.first.certainty; });
  // Where no mode has a surer heading, the names are how this file heads its counts.
  const bool names_only = std::ranges::none_of(
      labels, [](const auto& entry) { return !entry.first.rest && entry.first.certainty <= described; });

  CountColumns columns;
  std::map<std::pair<bool, Index>, ModeLabel::Certainty> forms;
  for (const auto& [label, i] : labels) {
    const std::string place = sheet.place(sheet.header.line, i);
    const std::pair key(label.rest, label.number);
    const auto earlier = forms.find(key);
    bool counts =
        label.certainty != derived && (earlier == forms.end() || earlier->second == label.certainty);
    if (counts && label.certainty != plain) {
      const std::optional<bool> said = was_measured(label, measured);
      const bool likely = label.certainty == described || could_be_counts(sheet, i);
      const bool sure = label.certainty == described || (label.certainty == doubtful && !label.rest &&
                                                         (names_only || headings != Headings::noll));
      if (!said && likely && !sure) throw InputError(place + how_to_settle(label, columns));
      counts = said.value_or(likely);
      if (said == false) continue;
    }
    if (!counts) {
      if (earlier == forms.end()) warnings.push_back(place + "it is passed through, not read as counts");
      continue;
    }
    if (!label.rest && label.number < 1) throw InputError(place + "modes are numbered from 1");
    if (!columns.emplace(key, i).second) throw InputError(place + "an earlier column has the same counts");
    forms.emplace(key, label.certainty);
  }
  if (columns.empty() || columns.begin()->first.first) {
    throw InputError(sheet.place(sheet.header.line, labels.at(0).second) +
                     (columns.empty() ? "no column holds the counts of a mode"
                                      : "there is no column for a mode beside it"));
  }
  return columns;
}

}  // namespace subray
