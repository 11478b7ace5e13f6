// Tables of text as spreadsheets and lab programs save them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace subray {

// Whether the text begins with one, such as #N/A or #DIV/0!.
bool is_spreadsheet_error(std::string_view cell);

// A space as the delimiter means any run of blanks.
class RowReader {
 public:
  RowReader(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

  // The next row that has something in it, unquoted and trimmed, without its empty cells at the end.
  // False after the last one. With `bare_separators`, a row such as ",,," counts too.
  bool next(std::vector<std::string>& cells, bool bare_separators = false);
  // How many cells that row had, with the empty ones.
  size_t width() const { return width_; }

  // Where that row began, from 1, and its text up to the first line end.
  int line() const { return row_line_; }
  std::string_view raw() const { return raw_; }
  // Whether it began with #, %, // or Markdown's fence.
  bool is_comment() const;

 private:
  bool read_cell(std::string& cell);

  std::string_view text_, raw_;
  char delimiter_;
  size_t width_ = 0;
  int line_ = 1, row_line_ = 0;
};

// Reads numbers with a decimal point or a decimal comma, and notices when a file leaves open which it has.
class NumberStyle {
 public:
  std::optional<double> read(std::string_view cell, int line, size_t column);

  // Throws InputError if 1.234 or 1,234 might have a thousands separator, or both marks are in use.
  // `whole`: the numbers should be whole, which makes even a file full of them doubtful.
  void check(const std::string& file, char delimiter, bool whole) const;

 private:
  struct Use {
    std::string example;  // with its place
    bool surely_decimal = false;
  };

  Use point_, comma_;
  bool plain_ = false;
};

}  // namespace subray
