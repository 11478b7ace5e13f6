#include "formats/tables/complex_matrix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "base/words.hpp"
#include "formats/compression.hpp"
#include "formats/images/image_stack.hpp"
#include "formats/tables/last_column.hpp"
#include "formats/tables/text/delimited.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

// Ten times the modes of any sorter that has been built.
constexpr size_t max_matrix_side = 2000;

using Cells = std::vector<std::string>;

std::optional<Complex> complex_cell(std::string_view cell) {
  std::string text = lower_case(plain_punctuation(cell));
  std::erase_if(text,
                [](char c) { return c == ' ' || c == '(' || c == ')' || c == '[' || c == ']' || c == '*'; });
  std::ranges::replace(text, ',', '.');
  // Older NumPy writes 1+-2j.
  if (const size_t both = text.find("+-"); both != text.npos) text.erase(both, 1);
  if (text.ends_with("im")) text.pop_back();
  if (!text.ends_with('i') && !text.ends_with('j')) return parse_number(text);
  text.pop_back();
  size_t sign = text.find_last_of("+-");
  if (sign != text.npos && sign > 0 && text[sign - 1] == 'e') sign = text.find_last_of("+-", sign - 1);
  const std::string real = sign == text.npos ? "" : text.substr(0, sign),
                    imaginary = text.substr(real.size());
  const std::optional<double> x = real.empty() ? 0 : parse_number(real),
                              y = parse_number(imaginary.find_first_not_of("+-") == imaginary.npos
                                                   ? imaginary + "1"
                                                   : imaginary);
  return x && y ? std::optional(Complex(*x, *y)) : std::nullopt;
}

// What is wrong with the marks that complex_cell passes over, or null.
const char* fault_in_marks(std::string_view cell) {
  std::string text = lower_case(plain_punctuation(cell));
  const auto digit = [](char c) { return (c >= '0' && c <= '9') || c == '.' || c == ','; };
  const size_t start = text.find_first_not_of("([ "), end = text.find_last_not_of(")] ") + 1;
  const bool bracketed = text.find('(') < start && text.find(')', end) != text.npos;
  text = text.substr(start, end - start);
  bool two_parts = false;
  for (size_t i = 1; i < text.size(); ++i) {
    const char before = text[text.find_last_not_of(' ', i - 1)], c = text[i];
    two_parts = two_parts || ((c == '+' || c == '-') && before != 'e');
    if (c == '(' || c == ')' || c == '[' || c == ']' || (before == '*' && c != ' ' && c != 'i' && c != 'j') ||
        (text[i - 1] == ' ' && digit(before) && digit(c)))
      return "is not one number such as 0.7-0.1j";
  }
  return bracketed && !two_parts && !text.starts_with('-')
             ? "is ambiguous: in accounts, brackets mark a negative number; write it with its sign, without "
               "them"
             : nullptr;
}

// Between blanks, 0.7 - 0.1i is one cell, and a bracket is none.
void join_parts(Cells& cells) {
  std::erase_if(cells, [](const std::string& cell) { return cell.find_first_not_of("[];") == cell.npos; });
  for (size_t i = 1; i + 1 < cells.size(); ++i) {
    if (cells[i] != "+" && cells[i] != "-") continue;
    cells[i - 1] += cells[i] + cells[i + 1];
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(i),
                cells.begin() + static_cast<std::ptrdiff_t>(i + 2));
  }
}

struct Row {
  Cells cells;
  int line;
  std::string brackets;  // its own, and those of the lines next to it that hold nothing else
};

// Brackets may enclose a number, a row or the matrix. One without its partner shows a file that was cut or
// mistyped.
void check_brackets(const std::vector<Row>& rows, const std::string& file) {
  std::vector<std::pair<char, int>> open;
  const auto refuse = [&](char mark, int line, const char* rule) {
    throw InputError(
        fmt::format("{}:{}: the bracket \"{}\" {}; brackets must come in pairs", file, line, mark, rule));
  };
  for (const Row& row : rows) {
    for (const char mark : row.brackets) {
      if (mark == '(' || mark == '[') {
        open.emplace_back(mark, row.line);
        continue;
      }
      if (open.empty()) refuse(mark, row.line, "closes nothing");
      if (open.back().first != (mark == ')' ? '(' : '['))
        refuse(open.back().first, open.back().second, "is never closed");
      open.pop_back();
    }
  }
  if (!open.empty()) refuse(open.back().first, open.back().second, "is never closed");
}

std::vector<Row> read_rows(const std::string& text, const std::string& file) {
  Cells cells;
  std::string_view last;
  for (RowReader reader(text, ' '); reader.next(cells);) last = reader.is_comment() ? last : reader.raw();
  char delimiter = ' ';
  for (const char mark : {',', ';', '\t'}) delimiter = trim(last).find(mark) != last.npos ? mark : delimiter;
  std::vector<Row> rows;
  std::string brackets;
  for (RowReader reader(text, delimiter); reader.next(cells);) {
    if (reader.is_comment() || lower_case(reader.raw()).starts_with("sep=")) continue;
    for (const std::string& cell : cells)
      std::ranges::copy_if(cell, std::back_inserter(brackets),
                           [](char c) { return std::strchr("()[]", c) != nullptr; });
    if (delimiter == ' ' || cells.size() == 1) join_parts(cells);
    if (std::max(rows.size(), cells.size()) > max_matrix_side + 1)
      throw InputError(fmt::format("{0}:{1}: the matrix is past the limit of {2} x {2}", file, reader.line(),
                                   max_matrix_side));
    if (!cells.empty()) rows.push_back({cells, reader.line(), std::exchange(brackets, {})});
  }
  if (!rows.empty()) rows.back().brackets += brackets;
  return rows;
}

// 0, 1, 2, ..., as pandas numbers rows and columns.
bool is_numbering(const Cells& cells) {
  for (size_t i = 0; i < cells.size(); ++i) {
    if (cells[i] != std::to_string(i)) return false;
  }
  return true;
}

// Whether a first row of 0, 1, ... is such a numbering. As amplitudes, a 2 creates light, and so does a 1
// with anything under it.
bool numbers_columns(const std::vector<Row>& rows, const std::string& file) {
  const size_t width = rows[0].cells.size();
  if (rows.size() < 2 || !is_numbering(rows[0].cells)) return false;
  if (width > 2 || rows[1].cells.size() == width + 1) return true;
  const auto all_have = [&](const char* marks) {
    return std::all_of(rows.begin() + 1, rows.end(), [&](const Row& row) {
      return std::ranges::all_of(
          row.cells, [&](const std::string& cell) { return cell.find_first_of(marks) != cell.npos; });
    });
  };
  const bool creates_light = width == 2 && std::any_of(rows.begin() + 1, rows.end(), [](const Row& row) {
                               return complex_cell(row.cells.back()) != Complex(0);
                             });
  if ((width == 2 && all_have("j")) || (creates_light && rows.size() > 2)) return true;
  if (!creates_light && !all_have(".,")) return false;
  throw InputError(
      fmt::format("{}:{}: the first row may be a header of column numbers, or a detector's; name the columns "
                  "after the modes, or write its numbers with a decimal point",
                  file, rows[0].line));
}

// Behind an empty corner, whole numbers may be the modes'. Other numbers show a row with an empty cell.
bool is_header(const Cells& cells) {
  return std::ranges::none_of(cells, [&](const std::string& cell) {
    return complex_cell(cell) && !(cells[0].empty() && cell.find_first_not_of("0123456789") == cell.npos);
  });
}

// Names of rows, or their numbers where these cannot be amplitudes.
bool has_row_labels(const std::vector<Row>& rows, const Cells& header) {
  Cells first;
  for (const Row& row : rows) first.push_back(row.cells[0]);
  const size_t width = rows[0].cells.size();
  return (!header.empty() && header[0].empty()) ||
         std::ranges::none_of(first,
                              [](const std::string& cell) { return complex_cell(cell).has_value(); }) ||
         (width > 1 && is_numbering(first) &&
          (rows.size() > 2 || (header.size() + 1 == width && !header.empty() && is_numbering(header))));
}

}  // namespace

ComplexTable read_complex_matrix(std::string_view bytes, const std::string& file) {
  const std::optional<Decompressed> plain = decompress(bytes, file);
  if (plain) bytes = plain->bytes;
  if (bytes.starts_with("\x93NUMPY")) {
    ComplexTable table{read_npy_matrix(bytes, file)};
    if (!table.values.allFinite()) throw InputError(file + ": the matrix holds a number that is not finite");
    return table;
  }
  std::string text = decode_text(bytes, file);
  settle_last_column(text);
  std::vector<Row> rows = read_rows(text, file);
  Cells header;
  for (; !rows.empty() && is_header(rows[0].cells); rows.erase(rows.begin())) header = rows[0].cells;
  // Under names for its columns, a first row is data.
  if (!rows.empty() && header.size() < std::max<size_t>(rows[0].cells.size(), 1) &&
      numbers_columns(rows, file)) {
    header = rows[0].cells;
    rows.erase(rows.begin());
  }
  if (rows.empty())
    throw InputError(file + ": it holds no numbers; write a row for each detector, as in 0.7-0.1j, 0.7");
  const size_t lead = has_row_labels(rows, header) ? 1 : 0, width = rows[0].cells.size();
  if (width == lead) throw InputError(file + ": no number is left beside the labels");
  ComplexTable table{ComplexMatrix(rows.size(), width - lead)};
  for (Index i = 0; i < table.values.rows(); ++i) {
    const auto& [cells, line, brackets] = rows[i];
    if (cells.size() != width)
      throw InputError(
          fmt::format("{}:{}: this row has {} cells, but the first has {}", file, line, cells.size(), width));
    for (size_t j = lead; j < width; ++j) {
      const std::optional<Complex> value = complex_cell(cells[j]);
      const char* fault = value && std::isfinite(std::abs(*value))
                              ? fault_in_marks(cells[j])
                              : "is not a finite number such as 0.7-0.1j";
      if (fault != nullptr)
        throw InputError(
            fmt::format("{}:{}: {} in column {} {}", file, line, in_quotes(cells[j]), j + 1, fault));
      table.values(i, static_cast<Index>(j - lead)) = *value;
    }
  }
  check_brackets(rows, file);
  if (header.size() == width || header.size() == width - lead)
    table.column_labels.assign(header.end() - table.values.cols(), header.end());
  table.titles = titles_above(text, rows[0].line);
  return table;
}

}  // namespace subray
