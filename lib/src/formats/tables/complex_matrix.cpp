#include "formats/tables/complex_matrix.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "formats/compression.hpp"
#include "formats/images/image_stack.hpp"
#include "formats/tables/delimited.hpp"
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
};

std::vector<Row> read_rows(const std::string& text, const std::string& file) {
  Cells cells;
  std::string_view last;
  for (RowReader reader(text, ' '); reader.next(cells);) last = reader.is_comment() ? last : reader.raw();
  char delimiter = ' ';
  for (const char mark : {',', ';', '\t'}) delimiter = trim(last).find(mark) != last.npos ? mark : delimiter;
  std::vector<Row> rows;
  for (RowReader reader(text, delimiter); reader.next(cells);) {
    if (reader.is_comment() || lower_case(reader.raw()).starts_with("sep=")) continue;
    if (delimiter == ' ') join_parts(cells);
    if (std::max(rows.size(), cells.size()) > max_matrix_side + 1)
      throw InputError(fmt::format("{0}:{1}: the matrix is past the limit of {2} x {2}", file, reader.line(),
                                   max_matrix_side));
    if (!cells.empty()) rows.push_back({cells, reader.line()});
  }
  return rows;
}

// Names, or the column numbers that pandas writes above cells in brackets.
bool is_header(const std::vector<Row>& rows) {
  const Cells& cells = rows[0].cells;
  bool numbered =
      cells.size() > 1 && rows.size() > 1 &&
      std::ranges::all_of(rows[1].cells, [](const std::string& cell) { return cell.find('j') != cell.npos; });
  for (size_t i = 0; i < cells.size(); ++i) numbered = numbered && cells[i] == std::to_string(i);
  return numbered || cells[0].empty() ||
         std::ranges::none_of(cells, [](const std::string& cell) { return complex_cell(cell).has_value(); });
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
  std::vector<Row> rows = read_rows(decode_text(bytes, file), file);
  Cells header;
  for (; !rows.empty() && is_header(rows); rows.erase(rows.begin())) header = rows[0].cells;
  if (rows.empty())
    throw InputError(file + ": it holds no numbers; write a row for each detector, as in 0.7-0.1j, 0.7");
  const bool named_rows =
      std::ranges::none_of(rows, [](const Row& row) { return complex_cell(row.cells[0]).has_value(); });
  const size_t lead = named_rows || (!header.empty() && header[0].empty()) ? 1 : 0,
               width = rows[0].cells.size();
  ComplexTable table{ComplexMatrix(rows.size(), width - lead)};
  for (Index i = 0; i < table.values.rows(); ++i) {
    const auto& [cells, line] = rows[i];
    if (cells.size() != width)
      throw InputError(
          fmt::format("{}:{}: this row has {} cells, but the first has {}", file, line, cells.size(), width));
    for (size_t j = lead; j < width; ++j) {
      const std::optional<Complex> value = complex_cell(cells[j]);
      if (!value || !std::isfinite(std::abs(*value)))
        throw InputError(fmt::format("{}:{}: {} in column {} is not a finite number such as 0.7-0.1j", file,
                                     line, in_quotes(cells[j]), j + 1));
      table.values(i, static_cast<Index>(j - lead)) = *value;
    }
  }
  if (header.size() == width || header.size() == width - lead)
    table.column_labels.assign(header.end() - table.values.cols(), header.end());
  return table;
}

}  // namespace subray
