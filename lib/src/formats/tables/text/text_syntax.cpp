// What a cell of a text matrix holds, and what divides it from the next.
#include <algorithm>

#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/tables/text/delimited.hpp"
#include "formats/tables/text/text_table.hpp"

namespace subray {
namespace {

constexpr size_t longest_sampled_line = size_t{1} << 17U;

// Where every row has words in it: the mark that leaves the most numbers. At a tie, commas are decimal.
char delimiter_of_last_row(std::string_view text) {
  return std::ranges::max(std::array{';', '|', '\t', ',', ' '}, {}, [&](char mark) {
    const std::vector<std::string> cells = last_row(text, mark);
    const auto numbers = std::ranges::count_if(
        cells, [](const std::string& cell) { return cell_number(cell, true).has_value(); });
    return std::pair(numbers, -std::ssize(cells));
  });
}

}  // namespace

bool is_missing_value(std::string_view cell) {
  constexpr auto words =
      std::to_array<std::string_view>({"na", "n/a", "<na>", "null", "none", "missing", "-", "--", "?"});
  return std::ranges::count(words, lower_case(cell)) > 0;
}

std::optional<double> cell_number(std::string_view cell, bool percent) {
  if (percent && cell.ends_with('%')) cell = trim(cell.substr(0, cell.size() - 1));
  const std::optional<double> number = NumberStyle().read(cell, 0, 0);
  return !number && is_missing_value(cell) ? not_a_number : number;
}

std::optional<std::pair<std::string_view, Index>> numbered_label(std::string_view label) {
  const size_t digits = label.find_last_not_of("0123456789") + 1;
  if (digits == label.size() || label.size() - digits > 9) return std::nullopt;
  return std::pair(label.substr(0, digits), Index{std::stol(std::string(label.substr(digits)))});
}

std::vector<std::string> last_row(std::string_view text, char delimiter) {
  for (std::vector<std::string> cells; !text.empty();) {
    const size_t start = text.rfind('\n') + 1;
    if (RowReader row(text.substr(start), delimiter); row.next(cells) && !row.is_comment()) {
      cells.resize(row.width());
      return cells;
    }
    text = text.substr(0, std::max<size_t>(start, 1) - 1);
  }
  return {};
}

// From the first lines that hold nothing but numbers.
char matrix_delimiter(std::string_view text) {
  const std::string_view whole = text;
  std::string sample;
  for (int lines = 0; !text.empty() && lines < 50;) {
    const size_t end = std::min(text.find('\n'), text.size());
    const std::string_view line = trim(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (line.find_first_not_of("0123456789+-.,;|eEnNaA\"\t \u00a0\u2212") != line.npos ||
        line.find_first_of("0123456789") == line.npos)
      continue;
    sample.append(trim(line.substr(0, longest_sampled_line))).append("\n");
    ++lines;
  }
  if (sample.empty()) return delimiter_of_last_row(whole);
  for (const char mark : {';', '|'}) {
    if (sample.find(mark) != sample.npos) return mark;
  }
  // Blanks between two digits divide numbers, and any commas are then decimal.
  for (size_t at = sample.find_first_of(" \t"); at != sample.npos; at = sample.find_first_of(" \t", at)) {
    const size_t before = at - 1;
    at = sample.find_first_not_of(" \t", at);
    if (sample[before] != ',' && sample[at] != ',') return sample.find(' ') == sample.npos ? '\t' : ' ';
  }
  return sample.find(',') != sample.npos ? ',' : ' ';
}

}  // namespace subray
