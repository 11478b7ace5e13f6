// Photon counts, one row an exposure, as a spreadsheet or a lab program saves them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "linalg/matrix.hpp"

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
  std::vector<std::string> warnings;
};

// What the command says was measured. It settles whether a column such as "tip" or "other" holds counts.
struct Measured {
  bool fixed_modes = false;  // the columns are M1, M2, ..., not Z1, Z2, ...
  std::optional<std::vector<Index>> modes = {};
  std::optional<bool> remainder = {};
};

// Throws InputError, with the row and the column.
CountsTable read_counts(std::string_view bytes, const std::string& file, const Measured& measured);

}  // namespace subray
