// A matrix of numbers in text, perhaps with a title, comments, and names or numbers for its rows and columns.
// All throw InputError.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "formats/reading.hpp"
#include "linalg/matrix.hpp"

namespace subray {

// What has names or numbers that are not data.
enum class Labels { none, columns, rows, both };
// Spreadsheets leave cells empty around a table; pandas writes NaN as an empty cell.
enum class EmptyCells { margin, missing };

struct TableOptions {
  std::optional<Labels> labels = {};
  std::optional<EmptyCells> empty = {};
  bool shares = false;  // a square matrix of numbers up to 1, perhaps in percent

  auto operator<=>(const TableOptions&) const = default;
};

struct TextTable {
  Matrix values;  // a column for each row of the file; NaN where a value is missing
  std::vector<std::string> column_labels = {}, row_labels = {};  // none, or one for each
  std::vector<std::string> titles = {};                          // the last lines above it, comments too
  ReadingNotes notes = {};
};

// A table of three to five columns may have more rows than an image, since it may list the pixels of one.
TextTable read_text_table(std::string_view bytes, const std::string& file, const TableOptions& options);

inline constexpr size_t max_label_columns = 2;

// The first step of that: the labels are still among the values.
struct TextCells {
  // One of the columns that may hold labels.
  struct Lead {
    std::vector<std::string> cells;  // of no more rows than an image has
    Index words = 0;                 // how many are not numbers
    std::string fault;               // the message for the first of those
  };

  TextTable table;
  std::vector<std::string> header;  // the last row above the numbers
  bool header_has_corner = false;   // it stands over row labels, as ",0,1,2" does
  std::array<Lead, max_label_columns> leads;
  int first_line = 0;
};
TextCells read_text_cells(std::string_view bytes, const std::string& file, const TableOptions& options);

// What divides the cells of a matrix.
char matrix_delimiter(std::string_view text);

// A number, with NaN for the words that mean a missing one.
std::optional<double> cell_number(std::string_view cell, bool percent);
bool is_missing_value(std::string_view cell);

// "V12" as "V" and 12.
std::optional<std::pair<std::string_view, Index>> numbered_label(std::string_view label);

// The cells of the last row that is no comment, with the empty ones.
std::vector<std::string> last_row(std::string_view text, char delimiter);

}  // namespace subray
