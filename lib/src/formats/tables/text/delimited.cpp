#include "formats/tables/text/delimited.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/errors.hpp"
#include "base/words.hpp"

namespace subray {
namespace {

// More than any reader takes, and few enough to hold.
constexpr size_t max_cells = size_t{1} << 20U;

// As 1.234 does: one to three digits, the first not 0, then the mark and three digits.
bool looks_grouped(std::string_view cell, size_t mark) {
  const auto digits = [](std::string_view text) { return text.find_first_not_of("0123456789") == text.npos; };
  return mark >= 1 && mark <= 3 && cell[0] != '0' && cell.size() == mark + 4 &&
         digits(cell.substr(0, mark)) && digits(cell.substr(mark + 1));
}

}  // namespace

bool is_spreadsheet_error(std::string_view cell) {
  return std::ranges::any_of(std::array{"#N/A", "#DIV/0", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"},
                             [&](const char* error) { return cell.starts_with(error); });
}

bool RowReader::is_comment() const {
  const std::string_view start = raw_.substr(raw_.starts_with('"') ? 1 : 0);
  // A spreadsheet's error is a bad cell, and passing over its row would lose data.
  if (is_spreadsheet_error(start)) return false;
  return start.starts_with('#') || start.starts_with('%') || start.starts_with("//") ||
         start.starts_with("```");
}

// True if the row goes on.
bool RowReader::read_cell(std::string& cell) {
  const auto blank = [&](char c) { return c == ' ' || (c == '\t' && delimiter_ != '\t'); };
  while (!text_.empty() && blank(text_[0])) text_.remove_prefix(1);
  cell.clear();
  if (text_.starts_with('"')) {
    size_t close = text_.find('"', 1);
    while (close != text_.npos && text_.substr(close).starts_with("\"\"")) close = text_.find('"', close + 2);
    // A quote that is never closed is an ordinary character.
    if (close != text_.npos) {
      for (size_t at = 1; at < close; at += text_[at] == '"' ? 2 : 1) {
        cell += text_[at];
        line_ += text_[at] == '\n' ? 1 : 0;
      }
      text_.remove_prefix(close + 1);
    }
  }
  size_t end = 0;
  while (end < text_.size() && text_[end] != '\n' && text_[end] != delimiter_ &&
         !(delimiter_ == ' ' && text_[end] == '\t'))
    ++end;
  if (cell.empty()) {
    cell = trim(text_.substr(0, end));
  } else {
    cell = std::string(trim(cell.append(text_.substr(0, end))));
  }
  const bool more = end < text_.size() && text_[end] != '\n';
  text_.remove_prefix(std::min(end + 1, text_.size()));
  return more;
}

bool RowReader::next(std::vector<std::string>& cells, bool bare_separators) {
  while (!text_.empty()) {
    row_line_ = line_;
    raw_ = trim(text_.substr(0, text_.find('\n')));
    size_t count = 0, filled = 0;
    for (bool more = true; more; ++count) {
      if (count == cells.size()) cells.emplace_back();
      more = read_cell(cells[count]);
      if (!cells[count].empty()) filled = count + 1;
      if (more && count == max_cells) text_.remove_prefix(std::min(text_.find('\n'), text_.size()));
    }
    ++line_;
    cells.resize(filled);
    width_ = delimiter_ == ' ' ? filled : count;
    if (filled > 0 || (bare_separators && width_ > 1)) return true;
  }
  return false;
}

std::optional<double> NumberStyle::read(std::string_view cell, int line, size_t column) {
  const size_t mark = cell.find_first_of(".,");
  std::string with_point;
  if (mark != cell.npos && cell[mark] == ',') (with_point = cell)[mark] = '.';
  const std::optional<double> number = parse_number(with_point.empty() ? cell : with_point);
  if (!number) return number;
  if (mark == cell.npos) {
    plain_ = plain_ || *number != 0;
    return number;
  }
  Use& use = with_point.empty() ? point_ : comma_;
  if (use.example.empty())
    use.example = fmt::format("{}: row {}, column {}: {}", line, line, column + 1, in_quotes(cell));
  use.surely_decimal = use.surely_decimal || !looks_grouped(cell, mark);
  return number;
}

void NumberStyle::check(const std::string& file, char delimiter, bool whole) const {
  if (!point_.example.empty() && !comma_.example.empty()) {
    throw InputError(fmt::format(
        "{}:{} has a comma, but other numbers have a point; use one decimal mark, and no thousands separator",
        file, comma_.example));
  }
  const bool comma = !comma_.example.empty();
  const Use& use = comma ? comma_ : point_;
  // Semicolons come with decimal commas, and commas with decimal points.
  const bool expected = delimiter == ';' ? comma : !comma && (delimiter == ',' || !whole);
  if (use.example.empty() || use.surely_decimal || expected || !(plain_ || whole)) return;
  throw InputError(
      fmt::format("{}:{} is ambiguous: the {} may mark decimals or thousands; write the numbers without "
                  "thousands separators, or with other than three decimals",
                  file, use.example, comma ? "comma" : "point"));
}

}  // namespace subray
