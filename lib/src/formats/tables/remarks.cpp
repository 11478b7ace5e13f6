#include "formats/tables/remarks.hpp"

#include "base/words.hpp"
#include "formats/tables/delimited.hpp"
#include "formats/tables/text_table.hpp"

namespace subray {

void drop_remarks(std::string& text) {
  // A slip in a number still has a digit, and "-j" is a number.
  const auto is_remark = [](const std::string& cell) {
    return cell.find_first_of("0123456789#") == cell.npos && !cell_number(cell, false) &&
           cell.find_first_not_of("+-ijIJ()[]; ") != cell.npos;
  };
  for (const char delimiter : {';', '\t', ','}) {
    const std::vector<std::string> last = last_row(text, delimiter);
    if (last.size() < 2 || !is_remark(last.back()) || is_remark(last[last.size() - 2])) continue;
    std::string kept;
    int shortened = 0;
    std::vector<std::string> cells;
    for (size_t start = 0, end = 0; start < text.size(); start = end + 1) {
      end = std::min(text.find('\n', start), text.size());
      std::string_view line = std::string_view(text).substr(start, end - start);
      if (RowReader row(line, delimiter); row.next(cells) && row.width() == last.size() &&
                                          (cells.size() < last.size() || is_remark(cells.back()))) {
        line = line.substr(0, line.rfind(delimiter));
        ++shortened;
      }
      kept.append(line).append("\n");
    }
    if (shortened > 1) text = std::move(kept);
    return;
  }
}

}  // namespace subray
