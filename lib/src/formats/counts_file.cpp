#include "formats/counts_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "formats/delimited.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

constexpr int most_title_rows = 1000;
constexpr double most_counts = 1e15;

struct CountColumn {
  char letter;  // 'r' for the rest, which sorts last
  Index number;

  auto operator<=>(const CountColumn&) const = default;
};

// "Z2", " z 2 ", "Z_02 (counts)", "Rest", "M1"
std::optional<CountColumn> count_column(std::string_view header, bool fixed_modes) {
  std::string name = lower_case(plain_punctuation(header));
  std::erase_if(name, [](char c) { return c == ' ' || c == '_'; });
  for (const std::string_view unit : {"(counts)", "[counts]", "(photons)", "[photons]"}) {
    if (name.ends_with(unit)) name.resize(name.size() - unit.size());
  }
  if (name == "rest") return CountColumn{'r', 0};
  if (name.size() < 2 || name.size() > 12 || name[0] != (fixed_modes ? 'm' : 'z') ||
      name.find_first_not_of("0123456789", 1) != name.npos)
    return std::nullopt;
  return CountColumn{fixed_modes ? 'M' : 'Z', std::stol(name.substr(1))};
}

struct Header {
  char delimiter;
  RowReader rows;  // just after it
  std::vector<std::string> cells;
  std::tuple<bool, long, bool> score;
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
std::optional<Header> find_header(std::string_view text, bool fixed_modes) {
  std::optional<Header> best;
  for (const char delimiter : {',', ';', '\t', '|', ' '}) {
    RowReader rows(text, delimiter);
    std::vector<std::string> cells, below;
    for (int row = 0; row < most_title_rows && rows.next(cells); ++row) {
      drop_comment_mark(cells, delimiter);
      const auto is_counts = [&](const std::string& cell) {
        return count_column(cell, fixed_modes).has_value();
      };
      const long count = std::ranges::count_if(cells, is_counts);
      if (count == 0) continue;
      const auto first = static_cast<size_t>(std::ranges::find_if(cells, is_counts) - cells.begin());
      RowReader ahead = rows;
      const bool numbers =
          ahead.next(below) && first < below.size() && NumberStyle().read(below[first], 0, 0);
      const std::tuple score(numbers || (count > 1 && delimiter != ' '), count, below.size() <= cells.size());
      if (!best || score > best->score) best = {delimiter, rows, cells, score};
    }
  }
  return best;
}

class CountsReader {
 public:
  CountsReader(Header header, const std::string& file, bool fixed_modes)
      : header_(std::move(header)), file_(file) {
    for (size_t i = 0; i < header_.cells.size(); ++i) {
      const std::optional<CountColumn> column = count_column(header_.cells[i], fixed_modes);
      if (!column) {
        others_.push_back(i);
        table_.other_columns.push_back(header_.cells[i]);
        continue;
      }
      if (column->letter != 'r' && column->number < 1) refuse(i, "modes are numbered from 1");
      if (!columns_.emplace(*column, i).second) refuse(i, "an earlier column has the same counts");
    }
    for (const auto& [column, place] : columns_) {
      table_.has_rest = column.letter == 'r';
      if (!table_.has_rest) table_.modes.push_back(column.number);
    }
    if (table_.modes.empty()) refuse(columns_.begin()->second, "there is no column for a mode beside it");
  }

  CountsTable read() {
    for (std::vector<std::string> cells; header_.rows.next(cells);) {
      if (cells != header_.cells && !is_remark(cells)) add_row(cells);
    }
    if (table_.rows.empty()) throw InputError(file_ + ": there is no row of counts under the header");
    style_.check(file_, header_.delimiter, true);
    return std::move(table_);
  }

 private:
  [[noreturn]] void refuse(size_t column, const std::string& rule) const {
    const int line = header_.rows.line();
    const std::string name = column < header_.cells.size() ? " (" + header_.cells[column] + ")" : "";
    throw InputError(
        fmt::format("{}:{}: row {}, column {}{}: {}", file_, line, line, column + 1, name, rule));
  }

  // A label such as #1 does not make its row a comment.
  bool is_remark(const std::vector<std::string>& cells) const {
    const auto has_count = [&](const auto& entry) {
      return entry.second < cells.size() && NumberStyle().read(cells[entry.second], 0, 0);
    };
    return header_.rows.is_comment() &&
           (others_.empty() || others_[0] != 0 || std::ranges::none_of(columns_, has_count));
  }

  double read_count(const std::string& cell, size_t column) {
    if (cell.empty()) refuse(column, "the count is missing");
    const std::optional<double> count = style_.read(cell, header_.rows.line(), column);
    if (!count || std::isnan(*count))
      refuse(column,
             in_quotes(cell) + " is not a number; write counts without units or thousands separators");
    if (*count < 0)
      refuse(column, in_quotes(cell) + " is negative; give raw counts, and any dark counts as background");
    if (*count > most_counts) refuse(column, in_quotes(cell) + " is past the limit of 1e15");
    if (*count != std::floor(*count))
      refuse(column, in_quotes(cell) + " is not a whole number; write counts without thousands separators");
    return *count;
  }

  void add_row(std::vector<std::string>& cells) {
    if (cells.size() > header_.cells.size())
      refuse(header_.cells.size(),
             "the row has more cells than the header; put text that holds the separator in quotes");
    cells.resize(header_.cells.size());
    CountsTable::Row& row =
        table_.rows.emplace_back(CountsTable::Row{header_.rows.line(), Array(std::ssize(columns_)), {}});
    Index k = 0;
    for (const auto& [column, place] : columns_) row.counts[k++] = read_count(cells[place], place);
    for (const size_t place : others_) row.others.push_back(cells[place]);
  }

  Header header_;
  const std::string& file_;
  std::map<CountColumn, size_t> columns_;
  std::vector<size_t> others_;
  NumberStyle style_;
  CountsTable table_;
};

}  // namespace

CountsTable read_counts(std::string_view bytes, const std::string& file, bool fixed_modes) {
  if (bytes.starts_with("PK\x03\x04")) throw InputError(file + ": this is a workbook; save its sheet as CSV");
  const std::string text = decode_text(bytes, file);
  std::optional<Header> header = find_header(text, fixed_modes);
  if (!header)
    throw InputError(fmt::format("{}: no header was found; a row must name the columns, such as {}", file,
                                 fixed_modes ? "M1,M2,rest" : "Z2,Z3,rest"));
  return CountsReader(std::move(*header), file, fixed_modes).read();
}

}  // namespace subray
