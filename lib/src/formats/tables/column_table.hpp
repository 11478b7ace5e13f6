// A long table of which a reader wants only some columns: text, ECSV, FITS or .npy, perhaps compressed.
#pragma once

#include "formats/reading.hpp"
#include "formats/tables/title_lines.hpp"

namespace subray {

struct Column {
  std::vector<double> values = {};  // NaN where one is missing
  std::string name = {};            // in the table's own header
  TitleLines titles = {};           // what stands over it in any line, the nearest first
  std::string unit = {};            // only where the format declares it
  std::string fault = {};           // the message for its first cell that is no number
  bool is_data = true;              // false for a margin, and for the names or numbers of the rows
};

struct ColumnTable {
  enum class Format { plain, ecsv, fits };

  Format format = Format::plain;
  std::vector<Column> columns = {};
  std::vector<int> lines = {};  // of each row; 0 where the file has none
  TitleLines above = {};
  ReadingNotes notes = {};
};

// Throws InputError if a table of this size is past the limit.
void check_table_size(const std::string& file, double rows, double columns);

// Of several FITS tables, it takes the first that has a column of the `wanted` name. All throw InputError.
ColumnTable read_columns(std::string_view bytes, const std::string& file, const std::string& wanted);
ColumnTable read_text_columns(std::string_view bytes, const std::string& file);
ColumnTable read_fits_columns(std::string_view bytes, const std::string& file, const std::string& wanted);

}  // namespace subray
