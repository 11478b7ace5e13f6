// Photon counts, one row an exposure, as a spreadsheet or a lab program saves them.
#pragma once

#include <string>
#include <vector>

#include "math/matrix.hpp"

namespace subray {

struct CountsTable {
  struct Row {
    int line;
    Array counts;  // of `modes`, then the rest
    std::vector<std::string> others;
  };

  std::vector<Index> modes;  // from 1, ascending
  bool has_rest = false;
  std::vector<std::string> other_columns;
  std::vector<Row> rows;
};

// The modes' columns are Z1, Z2, ..., or M1, M2, ... with `fixed_modes`. Throws InputError, with the row and
// the column.
CountsTable read_counts(std::string_view bytes, const std::string& file, bool fixed_modes);

}  // namespace subray
