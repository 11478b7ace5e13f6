// The steps of read_counts. All throw InputError.
#pragma once

#include <map>

#include "formats/counts/counts_file.hpp"

namespace subray {

// A counts file as cells of text.
struct CountsSheet {
  struct Row {
    int line;
    std::vector<std::string> cells;
    bool commented = false;
  };

  std::string file;
  char delimiter;
  Row header;
  std::vector<Row> rows;

  // The start of a message.
  std::string place(int line, size_t column) const;
};

// Those that the file uses, of the ones that suit the measurement.
Headings find_headings(std::string_view text, std::optional<Headings> measured);

CountsSheet read_counts_sheet(std::string_view text, const std::string& file, Headings headings);

// Leaves the exposures: no comments, totals or means. Adds a warning for each row of numbers that goes.
void keep_exposures(CountsSheet& sheet, Headings headings, std::vector<std::string>& warnings);

// Where the counts are: by whether it is the rest, which sorts last, and by the mode's number.
using CountColumns = std::map<std::pair<bool, Index>, size_t>;
CountColumns find_count_columns(const CountsSheet& sheet, const Measured& measured,
                                std::vector<std::string>& warnings);

}  // namespace subray
