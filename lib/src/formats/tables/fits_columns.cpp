// The columns of a binary or ASCII table in a FITS file.
#include <algorithm>

#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/images/fits_reader.hpp"
#include "formats/tables/column_table.hpp"

namespace subray {
namespace {

// Moves to the table, and returns any warnings. What stood alone in brackets may be a column or an HDU.
std::vector<std::string> choose_fits_table(FitsReader& reader, TablePart& part) {
  const auto is_table = [&] { return reader.number("TFIELDS") && reader.text("ZIMAGE") != "T"; };
  const std::string light = lower_case(trim(part.column.substr(part.column.rfind(',') + 1)));
  const auto has_column = [&] {
    for (int i = 1; i <= reader.number("TFIELDS").value_or(0) && !light.empty(); ++i) {
      if (lower_case(reader.text(fmt::format("TTYPE{}", i))) == light) return true;
    }
    return false;
  };
  const FitsHdus tables = reader.find_hdus({"a table", "tables"}, is_table),
                 with_column = reader.find_hdus({"a table", "tables with that column"}, has_column);
  if (!part.hdu.empty() || part.column.empty()) return reader.choose_hdu(tables, part.hdu);
  if (!with_column.found.empty()) return reader.choose_hdu(with_column, "");
  if (std::ranges::any_of(tables.found, [&](const FitsHdu& hdu) { return hdu.answers_to(part.column); }))
    std::swap(part.hdu, part.column);
  return reader.choose_hdu(tables, part.hdu);
}

}  // namespace

ColumnTable read_fits_columns(std::string_view bytes, const std::string& file, TablePart& part) {
  FitsReader reader(bytes, file);
  ColumnTable table{.format = ColumnTable::Format::fits, .notes = {choose_fits_table(reader, part)}};
  fitsfile* fits = reader.handle();
  int status = 0, count = 0, kind = 0;
  LONGLONG rows = 0, start = 0, end = 0;
  fits_get_hdu_type(fits, &kind, &status);
  fits_get_num_cols(fits, &count, &status);
  fits_get_num_rowsll(fits, &rows, &status);
  reader.check(fits_get_hduaddrll(fits, nullptr, &start, &end, &status));
  const double stored =
      static_cast<double>(rows) * reader.number("NAXIS1").value_or(0) + reader.number("PCOUNT").value_or(0);
  if (static_cast<double>(start) + stored > static_cast<double>(bytes.size())) reader.check(END_OF_FILE);

  // Archives keep a spectrum as one row, with an array in each cell.
  LONGLONG length = 1;
  std::vector<LONGLONG> repeats;
  for (int i = 1; i <= count; ++i) {
    int type = 0;
    LONGLONG repeat = 0, width = 0;
    reader.check(fits_get_coltypell(fits, i, &type, &repeat, &width, &status));
    // CFITSIO negates the type of an array of variable length.
    if (type < 0 && rows == 1) {
      type = -type;
      reader.check(fits_read_descriptll(fits, i, 1, &repeat, nullptr, &status));
    }
    const bool numeric = type >= TBYTE && type <= TDOUBLE && type != TLOGICAL && type != TSTRING;
    repeats.push_back(!numeric ? 0 : kind == ASCII_TBL ? 1 : repeat);
    if (rows == 1) length = std::max(length, repeats.back());
  }
  check_table_size(file, static_cast<double>(rows * length), count);
  table.lines.resize(rows * length);
  for (int i = 1; i <= count; ++i) {
    Column& column = table.columns.emplace_back();
    column.name = reader.text(fmt::format("TTYPE{}", i));
    column.titles = {{column.name, 0, false}};
    column.unit = reader.text(fmt::format("TUNIT{}", i));
    column.values.assign(table.lines.size(), not_a_number);
    column.is_data = repeats[i - 1] == length;
    if (!column.is_data) {
      column.fault =
          fmt::format("{}: the column {} does not hold one number in each row", file, in_quotes(column.name));
    } else if (rows > 0) {
      double blank = not_a_number;
      int any_blank = 0;
      reader.check(fits_read_col(fits, TDOUBLE, i, 1, 1, rows * length, &blank, column.values.data(),
                                 &any_blank, &status));
    }
  }
  return table;
}

}  // namespace subray
