#include "formats/counts/counts_file.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "formats/compression.hpp"
#include "formats/counts/counts_sheet.hpp"
#include "formats/tables/text/delimited.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

double read_count(const CountsSheet& sheet, const CountsSheet::Row& row, size_t column, NumberStyle& style,
                  bool is_raw) {
  const std::string& cell = row.cells[column];
  const auto fault = [&](const char* rule) {
    return InputError(sheet.place(row.line, column) + in_quotes(cell) + rule);
  };
  if (cell.empty()) throw InputError(sheet.place(row.line, column) + "the count is missing");
  const std::optional<double> count = style.read(cell, row.line, column);
  if (!count || std::isnan(*count))
    throw fault(" is not a number; write counts without units or thousands separators");
  if (*count < 0 && !is_raw)
    throw fault(" is negative; give raw counts, and any dark counts as background, or else give read_noise");
  if (std::abs(*count) > max_counts) throw fault(" is past the limit of 1e15");
  return *count;
}

// R's write.table has no heading over the names of its rows.
void head_row_names(CountsSheet& sheet) {
  for (size_t k = 0; k < sheet.rows.size(); ++k) {
    const std::vector<std::string>& cells = sheet.rows[k].cells;
    if (cells.size() != sheet.header.cells.size() + 1 || cells[0] != std::to_string(k + 1)) return;
  }
  if (sheet.rows.size() > 1 || sheet.delimiter == ' ')
    sheet.header.cells.insert(sheet.header.cells.begin(), "");
}

}  // namespace

CountsTable read_counts(std::string_view bytes, const std::string& file, const Measured& measured) {
  const std::optional<Decompressed> plain = decompress(bytes, file);
  if (plain) bytes = plain->bytes;
  if (bytes.starts_with("PK\x03\x04")) throw InputError(file + ": this is a workbook; save its sheet as CSV");
  const std::string text = decode_text(bytes, file);
  const Headings headings = find_headings(text, measured.headings);
  CountsSheet sheet = read_counts_sheet(text, file, headings);
  head_row_names(sheet);
  CountsTable table;
  table.headings = headings;
  keep_exposures(sheet, headings, table.warnings);
  const CountColumns columns = find_count_columns(
      sheet, {headings, headings == Headings::noll ? measured.modes : std::nullopt, measured.remainder},
      table.warnings);
  if (sheet.rows.empty()) throw InputError(file + ": there is no row of counts under the header");

  const size_t width = sheet.header.cells.size();
  std::vector<bool> passed(width, true);
  for (const auto& [key, place] : columns) {
    passed[place] = false;
    table.has_rest = key.first;
    if (!table.has_rest) table.modes.push_back(key.second);
  }
  const auto passed_cells = [&](const CountsSheet::Row& row) {
    std::vector<std::string> cells;
    for (size_t i = 0; i < width; ++i) {
      if (passed[i]) cells.push_back(row.cells[i]);
    }
    return cells;
  };
  table.other_columns = passed_cells(sheet.header);

  NumberStyle style;
  for (CountsSheet::Row& row : sheet.rows) {
    if (row.cells.size() > width)
      throw InputError(sheet.place(row.line, width) +
                       "the row has more cells than the header; put text that holds the separator in quotes");
    row.cells.resize(width);
    Array counts(std::ssize(columns));
    Index k = 0;
    for (const auto& [key, place] : columns)
      counts[k++] = read_count(sheet, row, place, style, measured.is_raw);
    table.rows.push_back({row.line, std::move(counts), passed_cells(row)});
  }
  style.check(file, sheet.delimiter, true);
  return table;
}

}  // namespace subray
