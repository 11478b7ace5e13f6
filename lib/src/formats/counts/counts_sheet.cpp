#include "formats/counts/counts_sheet.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "formats/tables/mode_label.hpp"
#include "formats/tables/text/delimited.hpp"

namespace subray {
namespace {

constexpr int max_title_rows = 1000, max_remarks = 20;

struct Header {
  char delimiter;
  RowReader rows;  // just after it
  std::vector<std::string> cells;
  std::tuple<bool, bool, long, bool> score;
};

// NumPy writes its header as a comment.
void drop_comment_mark(std::vector<std::string>& cells, char delimiter) {
  if (delimiter == ' ' && cells[0] == "#" && cells.size() > 1) {
    cells.erase(cells.begin());
  } else if (cells[0].size() > 1 && cells[0][0] == '#') {
    cells[0] = std::string(trim(cells[0].substr(1)));
  }
}

// A title can mention modes too. The header is the row with numbers under it and the most counts in it.
std::optional<Header> find_header(std::string_view text, Headings headings) {
  std::optional<Header> best;
  for (const char delimiter : {',', ';', '\t', '|', ' '}) {
    RowReader rows(text, delimiter);
    std::vector<std::string> cells, below;
    for (int row = 0; row < max_title_rows && rows.next(cells); ++row) {
      drop_comment_mark(cells, delimiter);
      bool plain = false;
      const auto is_counts = [&](const std::string& cell) {
        const std::optional<ModeLabel> label = mode_label(cell, headings);
        plain = plain || (label && label->certainty == ModeLabel::Certainty::plain);
        return label.has_value();
      };
      const long count = std::ranges::count_if(cells, is_counts);
      if (count == 0) continue;
      RowReader ahead = rows;
      bool numbers = false;
      while (!numbers && ahead.next(below)) {
        for (size_t i = 0; i < std::min(cells.size(), below.size()); ++i)
          numbers = numbers || (NumberStyle().read(below[i], 0, 0) && is_counts(cells[i]));
        if (!ahead.is_comment() || ahead.line() > rows.line() + max_remarks) break;
      }
      // Spaces also divide the words of "Z2 (tip),Z3 (tilt)", but then nothing stands under them.
      const std::tuple score(numbers || (count > 1 && delimiter != ' '),
                             numbers && below.size() == cells.size() && (plain || delimiter != ' '), count,
                             below.size() <= cells.size());
      if (!best || score > best->score) best = {delimiter, rows, cells, score};
    }
  }
  return best;
}

}  // namespace

std::string CountsSheet::place(int line, size_t column) const {
  const std::string name = column < header.cells.size() ? " (" + header.cells[column] + ")" : "";
  return fmt::format("{}:{}: row {}, column {}{}: ", file, line, line, column + 1, name);
}

Headings find_headings(std::string_view text, std::optional<Headings> measured) {
  using enum Headings;
  for (const Headings headings :
       measured ? std::vector{*measured, detectors} : std::vector{noll, hermite, parity, detectors}) {
    const std::optional<Header> header = find_header(text, headings);
    const ModeLabel::Certainty least_sure =
        !measured && headings == noll ? ModeLabel::Certainty::doubtful : ModeLabel::Certainty::described;
    if (header && std::ranges::any_of(header->cells, [&](const std::string& cell) {
          const std::optional<ModeLabel> label = mode_label(cell, headings);
          return label && !label->rest && label->certainty <= least_sure;
        }))
      return headings;
  }
  return measured.value_or(noll);
}

CountsSheet read_counts_sheet(std::string_view text, const std::string& file, Headings headings) {
  std::optional<Header> header = find_header(text, headings);
  if (!header)
    throw InputError(fmt::format("{}: no header was found; a row must name the columns, such as {},{}", file,
                                 heading_of(1, headings), heading_of(2, headings)));
  CountsSheet sheet{file, header->delimiter, {header->rows.line(), header->cells}, {}};
  for (std::vector<std::string> cells; header->rows.next(cells);) {
    if (cells != header->cells) sheet.rows.push_back({header->rows.line(), cells, header->rows.is_comment()});
  }
  return sheet;
}

}  // namespace subray
