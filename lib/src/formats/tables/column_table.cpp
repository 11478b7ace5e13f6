#include "formats/tables/column_table.hpp"

#include "formats/compression.hpp"
#include "formats/images/image_stack.hpp"

namespace subray {

void check_table_size(const std::string& file, double rows, double columns) {
  if (rows > 5e6 || columns > 2e4 || rows * columns > 5e7)
    throw InputError(file +
                     ": the table is past the limit of 5 million rows, 20,000 columns and 50 million cells; "
                     "keep only what the band needs");
}

ColumnTable read_columns(std::string_view bytes, const std::string& file, TablePart& part) {
  const std::optional<Decompressed> plain = decompress(bytes, file);
  if (plain) bytes = plain->bytes;
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xd0\xcf\x11\xe0"))
    throw InputError(file + ": this is a workbook or an archive; save the table as CSV or .npy");
  if (bytes.starts_with("<?xml") || bytes.starts_with("<VOTABLE"))
    throw InputError(file + ": XML and VOTables are not read; save the table as text, ECSV or FITS");
  if (bytes.starts_with("SIMPLE  =")) return read_fits_columns(bytes, file, part);
  if (!part.hdu.empty())
    throw InputError(fmt::format("{}: only a FITS file has HDUs such as [{}]", file, part.hdu));
  if (!bytes.starts_with("\x93NUMPY")) return read_text_columns(bytes, file);
  Matrix values = read_npy_table(bytes, file);
  // An array may hold two columns as its rows.
  if (values.rows() == 2 && values.cols() > 2) values.transposeInPlace();
  check_table_size(file, static_cast<double>(values.rows()), static_cast<double>(values.cols()));
  ColumnTable table{.lines = std::vector<int>(values.rows())};
  for (const auto& column : values.colwise()) table.columns.push_back({{column.begin(), column.end()}});
  return table;
}

}  // namespace subray
