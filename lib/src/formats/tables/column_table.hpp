// A long table of which a reader wants only some columns: text, ECSV, FITS or .npy, perhaps compressed.
#pragma once

#include "formats/reading.hpp"
#include "formats/tables/title_lines.hpp"

namespace subray {

// What stood in brackets after the file's name, as in "star.fits[SCI][WAVE,FLUX]".
struct TablePart {
  std::string hdu = {}, column = {};
};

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

// All throw InputError. Where `part.column` turns out to name a FITS table, it becomes `part.hdu`.
ColumnTable read_columns(std::string_view bytes, const std::string& file, TablePart& part);
ColumnTable read_text_columns(std::string_view bytes, const std::string& file);
ColumnTable read_fits_columns(std::string_view bytes, const std::string& file, TablePart& part);

}  // namespace subray
