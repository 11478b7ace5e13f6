#include "formats/tables/last_column.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "formats/tables/mode_label.hpp"
#include "formats/tables/text/delimited.hpp"
#include "formats/tables/text/text_table.hpp"

namespace subray {
namespace {

// A slip in a number still has a digit, and "-j" is a number.
bool holds_words(const std::string& cell) {
  return !cell_number(cell, false) &&
         (is_mode_label(cell) || (cell.find_first_of("0123456789#") == cell.npos &&
                                  cell.find_first_not_of("+-ijIJ()[]; ") != cell.npos));
}

}  // namespace

void settle_last_column(std::string& text) {
  for (const char delimiter : {';', '\t', ','}) {
    const std::vector<std::string> last = last_row(text, delimiter);
    if (last.size() < 2 || !holds_words(last.back()) || holds_words(last[last.size() - 2])) continue;
    std::string dropped, moved;
    int rows = 0;
    bool names_outputs = false;
    std::vector<std::string> cells;
    for (size_t start = 0, end = 0; start < text.size(); start = end + 1) {
      end = std::min(text.find('\n', start), text.size());
      const std::string_view line = std::string_view(text).substr(start, end - start);
      RowReader row(line, delimiter);
      if (!row.next(cells) || row.width() != last.size() ||
          (cells.size() == last.size() && !holds_words(cells.back()))) {
        dropped.append(line).append("\n");
        moved.append(line).append("\n");
        continue;
      }
      ++rows;
      names_outputs = names_outputs || (cells.size() == last.size() && is_mode_label(cells.back()));
      const size_t cut = line.rfind(delimiter);
      dropped.append(line.substr(0, cut)).append("\n");
      moved += fmt::format("{}{}{}\n", line.substr(cut + 1), delimiter, line.substr(0, cut));
    }
    if (rows > 1) text = std::move(names_outputs ? moved : dropped);
    return;
  }
}

}  // namespace subray
