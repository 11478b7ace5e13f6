#include "formats/tables/background_file.hpp"

#include <algorithm>

#include "base/words.hpp"
#include "formats/tables/last_column.hpp"
#include "formats/tables/mode_label.hpp"
#include "formats/tables/number_table.hpp"

namespace subray {
namespace {

bool begins_with_digit(std::string_view text) { return !text.empty() && text[0] >= '0' && text[0] <= '9'; }

// A column with decimal commas looks like two columns. A semicolon after each number says which it is.
void mark_decimal_commas(std::string& text, const std::string& file, const BackgroundShape& shape) {
  std::string marked;
  Index rows = 0, commas = 0, indices = 0;
  int line = 0, first_line = 0;
  bool padded = false;
  for (const std::string_view row : split(text, '\n')) {
    ++line;
    marked.append(row).append(begins_with_digit(row) ? ";\n" : "\n");
    if (!begins_with_digit(row)) continue;
    const std::vector<std::string_view> parts = split(row, ',');
    if (parts.size() > 2 || row.find_first_of(".;| \t") != row.npos) return;
    if (parts.size() == 2 && commas++ == 0) first_line = line;
    padded =
        padded || (parts.size() == 2 && parts[1].starts_with('0') && begins_with_digit(parts[1].substr(1)));
    indices += parts[0] == std::to_string(rows++) ? 1 : 0;
  }
  if (commas == 0 || !(padded || rows == shape.detectors)) return;
  if (!padded && commas == rows && (indices == rows || (rows == 2 && shape.channels == 2))) {
    throw InputError(fmt::format(
        "{}:{}: the comma is ambiguous: it may mark decimals or divide two columns; write a decimal point",
        file, first_line));
  }
  text = marked;
}

// A first value with a slip in it passes for a row's label or a column's title, and leaves one too few.
void blame_first_value(const NumberTable& table, const std::string& file, Index detectors) {
  if (table.values.size() + 1 != detectors) return;
  const auto blame = [&](int line, std::string_view cell) {
    throw InputError(fmt::format("{}:{}: {} is not a number, which leaves {} values for {} detectors", file,
                                 line, in_quotes(cell), detectors - 1, detectors));
  };
  if (table.row_labels.size() == 1 && table.values.rows() > 1) blame(table.lines[0], table.row_labels[0]);
  const auto title = std::ranges::find(table.above, false, &TitleLine::comment);
  if (title == table.above.end() || table.values.rows() > 1) return;
  const std::string_view text = title->text;
  if (table.row_labels.empty()) {
    if (text.find_first_of("0123456789") != text.npos) blame(title->line, text);
    return;
  }
  const size_t end = std::min(text.find_first_of(",;\t "), text.size());
  if (is_mode_label(text.substr(0, end)))
    blame(title->line, trim(text.substr(std::min(end + 1, text.size()))));
}

// The numbers that pandas gives to rows and columns.
void drop_numbering(NumberTable& table, const std::string& file, const BackgroundShape& shape) {
  const Matrix& values = table.values;
  if (table.has_numbered_side() &&
      (values.rows() == shape.detectors + 1 ||
       (values.rows() == 2 && values.cols() == shape.detectors && values.cols() > 2)))
    table.drop_side();
  if (!table.has_numbered_top() || !table.column_labels.empty()) return;
  if (values.cols() == shape.channels) {
    throw InputError(
        table.place(file, 0) +
        ": the first row counts up like a header of column numbers, but may be a channel's; name "
        "the columns, as in D1, D2");
  }
  table.drop_top();
}

}  // namespace

BackgroundTable read_background_file(std::string_view bytes, const std::string& file,
                                     const BackgroundShape& shape, double most) {
  NumberTable table = read_number_table(bytes, file, false, [&](std::string& text) {
    settle_last_column(text);
    mark_decimal_commas(text, file, shape);
  });
  // Dashes under the header stand in a row of units.
  if (!table.column_labels.empty() && table.values.cols() > 1 && table.values.cols() != shape.channels &&
      table.values.rows() > 1 && table.values.col(0).array().isNaN().all())
    table.drop_top();
  drop_numbering(table, file, shape);
  const bool one_column = table.values.rows() == 1 && shape.detectors > 1;
  const Matrix values = one_column ? table.values.transpose() : table.values;
  if (values.rows() != shape.detectors || (values.cols() != 1 && values.cols() != shape.channels)) {
    blame_first_value(table, file, shape.detectors);
    throw InputError(
        fmt::format("{}: it has {} values{}, but the sorter has {} detectors{}; give one row with a value "
                    "for each, or a row for each channel{}",
                    table.lines.empty() ? file : table.place(file, 0), values.size(),
                    values.cols() > 1 ? fmt::format(" in {} rows", values.cols()) : "", shape.detectors,
                    shape.remainder ? ", the last for the remainder" : "",
                    values.cols() > 1 ? fmt::format(" (channels is {})", shape.channels) : ""));
  }
  for (Index row = 0; row < table.values.cols(); ++row) {
    for (const double value : table.values.col(row)) {
      if (value >= 0 && value <= most) continue;
      throw InputError(fmt::format("{}: a value is {}; a background is a number from 0 to {:g}",
                                   table.place(file, row),
                                   value < 0      ? "negative"
                                   : value > most ? "too large"
                                                  : "missing",
                                   most));
    }
  }
  return {values, one_column ? table.row_labels : table.column_labels, table.above};
}

}  // namespace subray
