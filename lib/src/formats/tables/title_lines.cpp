#include "formats/tables/title_lines.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "formats/tables/mode_label.hpp"
#include "formats/tables/text/delimited.hpp"

namespace subray {
namespace {

// More than an instrument writes.
constexpr size_t max_title_lines = 500;

// Without the marks of a list such as ['Z2', 'Z3'].
std::string without_list_marks(std::string cell) {
  std::erase_if(cell, [](char c) { return c == '\'' || c == '"'; });
  while (!cell.empty() && std::string_view(",;.").find(cell.back()) != std::string_view::npos)
    cell.pop_back();
  if (cell.starts_with('[') && cell.find(']') == cell.npos) cell.erase(0, 1);
  if (cell.ends_with(']') && cell.find('[') == cell.npos) cell.pop_back();
  return cell;
}

// "Z2 (tip)", "Noll 2" and "y tilt" may be labels, but "Z2 is dim" and "then Z2" are prose.
bool is_prose(std::string_view cell) {
  const std::string name = lower_case(trim(cell.substr(0, cell.find_first_of("(["))));
  if (name.find(' ') == name.npos || name.find_first_of("0123456789") == name.npos) return false;
  return std::ranges::none_of(
      std::array{Headings::noll, Headings::mode_file, Headings::hermite, Headings::detectors},
      [&](Headings headings) {
        const std::optional<ModeLabel> label = mode_label(name, headings);
        return label && label->certainty <= ModeLabel::Certainty::described;
      });
}

// The outputs that a title names, at one way to divide it.
struct NamedOutputs {
  std::vector<std::string> cells;
  std::vector<Index> positions;  // of the labels among them
  bool in_order = true;

  NamedOutputs(std::string_view title, char delimiter, Index count, const OutputNamed& named)
      : cells(title_cells(title, delimiter)) {
    for (Index i = 0; i < std::ssize(cells); ++i) {
      cells[i] = without_list_marks(cells[i]);
      const std::optional<Index> output = is_prose(cells[i]) ? std::nullopt : named(cells[i]);
      if (!output) continue;
      in_order = in_order && *output == std::ssize(positions) % count;
      positions.push_back(i);
    }
  }

  // A run of `count` labels, or as many cells of which most are labels.
  std::vector<std::string> header(Index count) const {
    if (std::ssize(positions) == count && positions.back() - positions[0] == count - 1)
      return {cells.begin() + positions[0], cells.begin() + positions[0] + count};
    return std::ssize(cells) == count && 2 * std::ssize(positions) > count ? cells
                                                                           : std::vector<std::string>();
  }

  bool hints_at_order(Index count) const {
    return !in_order && positions.size() > 1 &&
           (std::ssize(positions) >= count || positions.size() == cells.size());
  }
};

}  // namespace

TitleLines titles_above(std::string_view text, int first_line) {
  TitleLines titles;
  std::vector<std::string> cells;
  for (RowReader rows(text, '\n'); rows.next(cells) && rows.line() < first_line;) {
    const std::string_view raw = rows.raw();
    if (titles.size() == 2 * max_title_lines) titles.erase(titles.begin(), titles.end() - max_title_lines);
    titles.push_back({std::string(trim(raw.substr(std::min(raw.find_first_not_of("#%/"), raw.size())))),
                      rows.line(), rows.is_comment()});
  }
  std::ranges::reverse(titles);
  return titles;
}

std::vector<std::string> title_cells(std::string_view title, char delimiter) {
  std::vector<std::string> pieces, cells;
  RowReader(title, delimiter).next(pieces);
  std::ptrdiff_t open = 0;
  for (const std::string& piece : pieces) {
    if (piece.empty()) continue;
    const bool remark = delimiter == ' ' && !cells.empty() && !cells.back().ends_with(':') &&
                        (open > 0 || piece[0] == '(' || piece[0] == '[');
    if (!remark) {
      cells.push_back(piece);
      // A list's bracket opens no remark.
      if (piece[0] == '[') continue;
    } else {
      cells.back() += ' ' + piece;
    }
    open = std::max<std::ptrdiff_t>(open, 0) +
           std::ranges::count_if(piece, [](char c) { return c == '(' || c == '['; }) -
           std::ranges::count_if(piece, [](char c) { return c == ')' || c == ']'; });
  }
  return cells;
}

std::vector<std::string> header_in_titles(const TitleLines& titles, Index count, const OutputNamed& named,
                                          const std::string& file) {
  for (const TitleLine& title : titles) {
    bool hinted = false;
    for (const char delimiter : title_delimiters) {
      const NamedOutputs outputs(title.text, delimiter, count, named);
      if (std::vector<std::string> header = outputs.header(count); !header.empty()) return header;
      hinted = hinted || outputs.hints_at_order(count);
    }
    if (!hinted) continue;
    throw InputError(
        fmt::format("{}:{}: the title {} names outputs, but not in the sorter's order, and is no header of "
                    "{} labels; give the labels a line of their own, one for each output",
                    file, title.line, in_quotes(title.text), count));
  }
  return {};
}

}  // namespace subray
