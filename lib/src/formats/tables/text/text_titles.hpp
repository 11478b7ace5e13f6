// Whether a row at the top of a text matrix is a title or a header, or the first row of numbers.
#pragma once

#include "formats/tables/text/text_table.hpp"

namespace subray {

struct UpperRow {
  // Its cells, and those of the next row and of the file's last. Only `last` has its empty cells at the end.
  const std::vector<std::string>&cells, &next, &last;
  size_t width, next_width;  // with those empty cells
  const TableOptions& options;

  // Column labels above row labels: ",0,1,2", "y/x,1,2,3", ",a,b,c", or "0 1 2" over rows of four.
  bool has_corner() const;
  bool is_title() const;

  bool is_number(const std::string& cell) const { return cell_number(cell, options.shares).has_value(); }
  bool is_word(const std::string& cell) const { return !cell.empty() && !is_number(cell); }
};

}  // namespace subray
