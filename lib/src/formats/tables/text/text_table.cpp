// Tells the labels of rows and columns from the data.
#include "formats/tables/text/text_table.hpp"

#include <algorithm>

#include "base/words.hpp"
#include "formats/tables/text/table_doubt.hpp"

namespace subray {
namespace {

// 0, 1, 2, ... or 1, 2, 3, ...
bool counts_up(const Vector& values) {
  if (values.size() < 2 || (values[0] != 0 && values[0] != 1)) return false;
  return (values.tail(values.size() - 1) - values.head(values.size() - 1)).cwiseEqual(1).all();
}

// A picture that rises evenly begins as row or column numbers do.
bool is_ramp(const Matrix& values) {
  const double across = values.rows() > 1 ? values(1, 0) - values(0, 0) : 0,
               down = values.cols() > 1 ? values(0, 1) - values(0, 0) : 0;
  return values == Matrix::NullaryExpr(values.rows(), values.cols(), [&](Index x, Index y) {
           return values(0, 0) + across * static_cast<double>(x) + down * static_cast<double>(y);
         });
}

// How many names at the header's end are a series, such as V1, V2, V3.
Index series_length(const std::vector<std::string>& header) {
  const auto last = header.empty() ? std::nullopt : numbered_label(header.back());
  Index length = 0;
  while (last && length < std::ssize(header) &&
         numbered_label(header[header.size() - 1 - length]) == std::pair(last->first, last->second - length))
    ++length;
  return length;
}

// The columns at the left that the file itself marks as labels.
Index marked_label_columns(const TextCells& cells) {
  const Matrix& values = cells.table.values;
  const Index series = series_length(cells.header), unnamed = values.rows() - series;
  Index count = 0;
  for (Index i = 0; i < std::min<Index>(2, values.rows() - 1); ++i) {
    const std::string name = std::ssize(cells.header) == values.rows() ? lower_case(cells.header[i]) : "?";
    const bool named_so = name.empty() || name == "index" || name.starts_with("unnamed:") ||
                          (series > 1 && unnamed <= 2 && i < unnamed);
    if (!(cells.leads[i].words == values.cols() || (i == 0 && cells.header_has_corner) ||
          (named_so && counts_up(values.row(i)))))
      break;
    count = i + 1;
  }
  return count;
}

// Numbers of modes in a matrix of shares, which are the only whole numbers that can all differ.
bool numbers_modes(const Vector& values) {
  std::vector<double> sorted(values.begin(), values.end());
  if (!(values.array() == values.array().floor()).all()) return false;
  std::ranges::sort(sorted);
  return counts_up(values) || (sorted.back() > 1 && std::ranges::adjacent_find(sorted) == sorted.end());
}

// Bare numbers may be labels or pixels. A short run from 1 is more likely pixels.
void question_bare_numbers(TextCells& cells, const std::string& file) {
  const Matrix& values = cells.table.values;
  const Index width = values.rows(), height = values.cols();
  const bool framed = width > 3 && height > 3 && counts_up(values.col(0).tail(width - 1)) &&
                      counts_up(values.row(0).tail(height - 1));
  const bool top = framed || (height > 1 && counts_up(values.col(0))),
             left = framed || (width > 1 && counts_up(values.row(0)));
  const double reach = std::max(top ? static_cast<double>(width) - values(0, 0) : 0,
                                left ? static_cast<double>(height) - values(0, 0) : 0);
  if ((!framed && reach < 2) || !(top || left) || is_ramp(values)) return;
  const std::string doubt = fmt::format(
      "{}:{}: {}, which may be labels or pixels", file, cells.first_line,
      top && left
          ? "the first row and column count up like a header of column numbers and an index of row numbers"
      : top ? "the first row counts up like a header of column numbers"
            : "the first column counts up like an index of row numbers");
  const auto [labels, word] = top && left ? std::pair(Labels::both, "both")
                              : top       ? std::pair(Labels::columns, "columns")
                                          : std::pair(Labels::rows, "rows");
  const std::string advice =
      fmt::format("; set labels = {} to leave them out, or labels = none to count them as light", word);
  if (framed || reach >= 3) throw TableDoubt(doubt, advice, labels);
  cells.table.notes.warnings.push_back(doubt + advice + " (as now)");
}

}  // namespace

TextTable read_text_table(std::string_view bytes, const std::string& file, const TableOptions& options) {
  TextCells cells = read_text_cells(bytes, file, options);
  TextTable& table = cells.table;
  const Index width = table.values.rows(), height = table.values.cols();
  Index left = marked_label_columns(cells), top = 0;
  const bool named = cells.header_has_corner || std::ssize(cells.header) == width ||
                     (left > 0 && std::ssize(cells.header) == width - left);
  if (options.labels) {
    left = options.labels == Labels::rows || options.labels == Labels::both ? std::max<Index>(left, 1) : 0;
    const bool columns = options.labels == Labels::columns || options.labels == Labels::both;
    top = columns && !cells.header_has_corner && !(named && series_length(cells.header) > 1) &&
                  (!named || counts_up(table.values.col(0).tail(width - left)))
              ? 1
              : 0;
  } else if (options.shares) {
    if (height == width - left + 1 && numbers_modes(table.values.col(0).tail(width - left))) top = 1;
    if (width == height + 1 && numbers_modes(table.values.row(0))) left = 1;
  } else if (left == 0 && cells.leads[0].words == 0) {
    // Under V1, V2, ... every column is data. A title of as many words as there are columns says nothing.
    if (series_length(cells.header) < std::max<Index>(width, 2)) question_bare_numbers(cells, file);
  }
  for (Index i = left; i < 2; ++i) {
    if (cells.leads[i].words > 0) throw InputError(cells.leads[i].fault);
  }
  if (left == width || top == height) throw InputError(file + ": no number is left beside the labels");

  if (top > 0) {
    for (const double number : table.values.col(0).tail(width - left))
      table.column_labels.push_back(fmt::format("{}", number));
  } else if (std::ssize(cells.header) == width || std::ssize(cells.header) == width - left) {
    table.column_labels.assign(cells.header.end() - (width - left), cells.header.end());
  }
  if (left > 0 && height <= largest_side + 1)
    table.row_labels.assign(cells.leads[left - 1].cells.begin() + top, cells.leads[left - 1].cells.end());
  if (left + top == 0) return std::move(table);
  table.values = Matrix(table.values.bottomRightCorner(width - left, height - top));
  const bool pandas_index = left == 1 && cells.header_has_corner && cells.header[0].empty() &&
                            series_length(cells.header) == width - 1 && cells.header[1] == "0";
  table.notes.corrected = table.notes.corrected || !pandas_index;
  return std::move(table);
}

}  // namespace subray
