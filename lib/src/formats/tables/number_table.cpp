#include "formats/tables/number_table.hpp"

#include "formats/compression.hpp"
#include "formats/images/image_stack.hpp"
#include "formats/tables/text/delimited.hpp"
#include "formats/tables/text/table_doubt.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

bool counts_from_zero(const Vector& values) {
  return values.size() > 1 &&
         values == Vector::NullaryExpr(values.size(), [](Index i) { return static_cast<double>(i); });
}

TextTable read_without_keys(std::string_view text, const std::string& file, TableOptions options) {
  try {
    return read_text_table(text, file, options);
  } catch (const TableDoubt& doubt) {
    if (!doubt.labels) throw InputError(doubt.fault());
  }
  options.labels = Labels::none;
  return read_text_table(text, file, options);
}

}  // namespace

std::string NumberTable::place(const std::string& file, Index row) const {
  return lines.empty() ? fmt::format("{}: row {}", file, row + 1) : fmt::format("{}:{}", file, lines[row]);
}

bool NumberTable::has_numbered_top() const {
  return !lines.empty() && values.cols() > 1 && counts_from_zero(values.col(0));
}

bool NumberTable::has_numbered_side() const {
  return !lines.empty() && values.rows() > 1 && row_labels.empty() && counts_from_zero(values.row(0));
}

void NumberTable::drop_top() {
  values = Matrix(values.rightCols(values.cols() - 1));
  lines.erase(lines.begin());
  if (!row_labels.empty()) row_labels.erase(row_labels.begin());
}

void NumberTable::drop_side() {
  for (Index i = 0; i < values.cols(); ++i) row_labels.push_back(std::to_string(i));
  values = Matrix(values.bottomRows(values.rows() - 1));
  if (!column_labels.empty()) column_labels.erase(column_labels.begin());
}

NumberTable read_number_table(std::string_view bytes, const std::string& file, bool shares,
                              const std::function<void(std::string&)>& mend) {
  const std::optional<Decompressed> plain = decompress(bytes, file);
  if (plain) bytes = plain->bytes;
  if (bytes.starts_with("PK\x03\x04"))
    throw InputError(file + ": this is a workbook or an archive; save the matrix as CSV or .npy");
  if (bytes.starts_with("\x93NUMPY")) {
    const ImageStack stack = open_npy(bytes, file, {});
    if (stack.count > 1)
      throw InputError(file + ": it holds three axes or several arrays; a matrix has two axes");
    return {{stack.read(0).pixels}};
  }
  std::string text = decode_text(bytes, file);
  if (mend) mend(text);
  NumberTable table{read_without_keys(text, file, {.empty = EmptyCells::margin, .shares = shares})};
  std::vector<std::string> cells;
  for (RowReader rows(text, matrix_delimiter(text)); rows.next(cells);) {
    if (!rows.is_comment()) table.lines.push_back(rows.line());
  }
  table.lines.erase(table.lines.begin(),
                    table.lines.end() - std::min(std::ssize(table.lines), table.values.cols()));
  table.above = titles_above(text, table.lines.at(0));
  return table;
}

}  // namespace subray
