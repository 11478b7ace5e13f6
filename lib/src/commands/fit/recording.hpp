// The exposures of a fit's files, as the outputs of its detectors.
#pragma once

#include "commands/fit/fit_keys.hpp"

namespace subray {

// Its members throw InputError.
class Recording {
 public:
  // From the rows of a table that was read from `file`, or else from the frames.
  Recording(const Grid& grid, const CountsTable& table, std::vector<CountsTable::Row> rows, std::string file,
            Frames frames);

  Index size() const { return frames_.files.empty() ? std::ssize(rows_) : frames_.files[0].count(); }
  Index outcomes() const { return std::ssize(columns_); }
  // Its counts are the outputs, in the order of the measurement's outcomes.
  CountsTable::Row read(Index exposure);

  struct Survey {
    double most_electrons = 0;  // in one exposure
    std::vector<std::string> warnings = {};
  };
  // Reads every exposure, so that a fault is found before any is fitted.
  Survey survey();

 private:
  std::string place(Index exposure, Index outcome) const;

  std::vector<CountsTable::Row> rows_;
  std::string file_;
  Frames frames_;
  std::vector<Index> columns_;
  std::vector<Electronics> electronics_;
  Index clipped_ = 0;
};

}  // namespace subray
