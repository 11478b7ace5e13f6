// The columns of a binary or ASCII table in a FITS file.
#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/images/fits_reader.hpp"
#include "formats/tables/column_table.hpp"

namespace subray {
namespace {

// Moves to the table.
void choose_fits_table(const FitsReader& reader, const std::string& wanted, ReadingNotes& notes) {
  std::vector<int> tables, matches;
  int status = 0, type = 0;
  for (int index = 0; fits_movabs_hdu(reader.handle(), index + 1, &type, &status) == 0; ++index) {
    if (type == IMAGE_HDU) continue;
    tables.push_back(index);
    int count = 0;
    fits_get_num_cols(reader.handle(), &count, &status);
    bool has_column = false;
    for (int i = 1; i <= count && !wanted.empty(); ++i)
      has_column = has_column || lower_case(reader.text(fmt::format("TTYPE{}", i))) == lower_case(wanted);
    if (has_column) matches.push_back(index);
  }
  if (tables.empty() && status != END_OF_FILE) reader.check(status);
  if (tables.empty())
    throw InputError(reader.file() + ": no HDU of the FITS file holds a table; save its columns as one");
  if (matches.empty()) matches = tables;
  if (matches.size() > 1)
    notes.warnings.push_back(
        fmt::format("{}: the FITS file has {} such tables; the first, in HDU {}, is taken", reader.file(),
                    matches.size(), matches[0]));
  status = 0;
  reader.check(fits_movabs_hdu(reader.handle(), matches[0] + 1, &type, &status));
}

}  // namespace

ColumnTable read_fits_columns(std::string_view bytes, const std::string& file, const std::string& wanted) {
  const FitsReader reader(bytes, file);
  ColumnTable table{ColumnTable::Format::fits};
  choose_fits_table(reader, wanted, table.notes);
  fitsfile* fits = reader.handle();
  int status = 0, count = 0, kind = 0;
  LONGLONG rows = 0, start = 0, end = 0;
  fits_get_hdu_type(fits, &kind, &status);
  fits_get_num_cols(fits, &count, &status);
  fits_get_num_rowsll(fits, &rows, &status);
  reader.check(fits_get_hduaddrll(fits, nullptr, &start, &end, &status));
  const double stored = static_cast<double>(rows) * reader.number("NAXIS1").value_or(0);
  if (static_cast<double>(start) + stored > static_cast<double>(bytes.size())) reader.check(END_OF_FILE);

  // Archives keep a spectrum as one row, with an array in each cell.
  LONGLONG length = 1;
  std::vector<LONGLONG> repeats;
  for (int i = 1; i <= count; ++i) {
    int type = 0;
    LONGLONG repeat = 0, width = 0;
    reader.check(fits_get_coltypell(fits, i, &type, &repeat, &width, &status));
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
