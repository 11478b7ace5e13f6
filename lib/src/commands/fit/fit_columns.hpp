// Which of a file's counts belong to which detector. Both throw InputError.
#pragma once

#include "formats/counts/counts_file.hpp"
#include "grid/grid.hpp"

namespace subray {

const PhotonCounter& fitted_counter(const Grid& grid);

// For each of the counter's outcomes, its place among a row's counts.
std::vector<Index> outcome_columns(const Grid& grid, const CountsTable& table);

}  // namespace subray
