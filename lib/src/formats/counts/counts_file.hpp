// Photon counts, one row an exposure, as a spreadsheet or a lab program saves them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/tables/mode_label.hpp"

namespace subray {

struct FrameSize {
  Index columns = 0, rows = 0;
};

struct CountsTable {
  struct Row {
    int line;      // or the number of a frame, from 1
    Array counts;  // of `modes`, then the rest
    std::vector<std::string> others;
  };

  Headings headings = Headings::noll;
  std::vector<Index> modes;  // as ModeLabel::number, ascending
  // Of each file of camera frames. Their counts run through the files in turn, row by row from the bottom.
  std::vector<FrameSize> frames;
  bool has_rest = false;
  std::vector<std::string> other_columns;
  std::vector<Row> rows;
  std::vector<std::string> warnings;
};

// What the command says was measured. It settles whether a column such as "tip" or "other" holds counts.
struct Measured {
  std::optional<Headings> headings = {};  // D1, D2, ... may stand for any
  std::optional<std::vector<Index>> modes = {};
  std::optional<bool> remainder = {};
  bool is_raw = false;  // then a value may be negative
};

inline constexpr double max_counts = 1e15;

// Throws InputError, with the row and the column.
CountsTable read_counts(std::string_view bytes, const std::string& file, const Measured& measured);

}  // namespace subray
