#include "formats/tables/spectrum_file.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "formats/tables/delimited.hpp"
#include "formats/tables/number_table.hpp"
#include "formats/tables/spectrum_titles.hpp"

namespace subray {
namespace {

// Spectrometers close with lines of text. A row with a slip in its wavelength is still a row, to be refused.
void cut_footer(std::string& text) {
  const auto is_number = [](const std::string& cell) { return cell_number(cell, false).has_value(); };
  size_t end = 0;
  Index run = 0;
  bool ends_a_table = false;
  std::vector<std::string> cells;
  for (RowReader rows(text, matrix_delimiter(text)); rows.next(cells);) {
    if (rows.is_comment()) continue;
    const auto first = std::ranges::find_if_not(cells, &std::string::empty);
    const bool rest_numbers = first + 1 != cells.end() && std::all_of(first + 1, cells.end(), is_number);
    const bool numeric = (*first)[0] >= '0' && (*first)[0] <= '9';
    // "4 rows written" and "-----" are text.
    const bool row =
        (numeric && rest_numbers) ||
        (parse_number(*first) && std::all_of(first + 1, cells.end(),
                                             [&](const std::string& cell) {
                                               return cell.empty() || is_number(cell) ||
                                                      cell.find_first_of("0123456789") != cell.npos;
                                             })) ||
        (run > 0 && is_number(*first) && cells.end() - first == 2);
    run = row ? run + 1 : 0;
    if (!row) continue;
    ends_a_table = run > 1 || ends_a_table;
    end = rows.raw().data() + rows.raw().size() - text.data();
  }
  if (ends_a_table) text.resize(end);
}

bool is_titled_wavelength(std::string_view label) {
  return lower_case(trim(label.substr(0, label.find_first_of("([/_")))) == "wavelength";
}

}  // namespace

SpectrumTable read_spectrum_file(std::string_view bytes, const std::string& file) {
  NumberTable table = read_number_table(bytes, file, false, cut_footer);
  // No wavelength is 0, so these can only be the numbers that pandas gives to columns and rows.
  if (table.has_numbered_top() && table.column_labels.empty()) table.drop_top();
  if (table.has_numbered_side() && table.values.rows() == 3) table.drop_side();
  // An array may hold the two as rows.
  const bool as_rows = table.values.cols() == 2 && table.values.rows() > 2 && table.column_labels.empty();
  Matrix values = as_rows ? table.values : table.values.transpose();
  if (values.cols() != 2 || values.rows() < 2) {
    throw InputError(
        fmt::format("{}: it has {} rows of {} numbers; a spectrum has at least 2 rows of wavelength and "
                    "photons per unit wavelength",
                    file, values.rows(), values.cols()));
  }
  std::vector<std::string> labels = as_rows ? table.row_labels : table.column_labels;
  std::optional<SpectrumHeading> heading;
  if (!labels.empty()) {
    if (is_titled_wavelength(labels[1]) && !is_titled_wavelength(labels[0])) {
      std::swap(labels[0], labels[1]);
      values.rowwise().reverseInPlace();
    }
    const auto header = std::ranges::find(table.above, false, &TitleLine::comment);
    heading = {labels[0], labels[1], as_rows || header == table.above.end() ? table.lines[0] : header->line};
  }
  check_spectrum_titles(heading, table.above, file);

  const bool falling = values(0, 0) > values(values.rows() - 1, 0);
  for (Index i = 0; i < values.rows(); ++i) {
    const char* fault =
        !values.row(i).allFinite() ? "a value is missing or not finite"
        : values(i, 0) <= 0        ? "the wavelength must be above 0"
        : values(i, 1) < 0         ? "the spectrum is negative; it must be at least 0"
        : i > 0 && (falling ? values(i, 0) > values(i - 1, 0) : values(i, 0) < values(i - 1, 0))
            ? "the wavelengths must rise or fall all the way"
            : nullptr;
    if (fault == nullptr) continue;
    throw InputError(fmt::format("{}: {} {} of the numbers: {}",
                                 as_rows || table.lines.empty() ? file : table.place(file, i),
                                 as_rows ? "column" : "row", i + 1, fault));
  }
  if (falling) values.colwise().reverseInPlace();
  return {values.col(0), values.col(1),
          heading               ? heading->wavelength
          : table.above.empty() ? ""
                                : table.above[0].text};
}

}  // namespace subray
