// Which of a file's counts belong to which detector.
#pragma once

#include "formats/counts/counts_file.hpp"
#include "grid/grid.hpp"

namespace subray {

// For each of the counter's outcomes, its place among a row's counts. Throws InputError.
std::vector<Index> outcome_columns(const Grid& grid, const CountsTable& table);

}  // namespace subray
