// What the keys of a fit and its counts say about each other. All throw InputError.
#pragma once

#include "formats/tables/counts_file.hpp"
#include "grid/grid.hpp"

namespace subray {

Measured read_measured(const Value& arguments);

// The file's columns say what was measured, unless the keys do.
Grid read_fit_grid(Value arguments, const CountsTable& table, Inputs& inputs);

// For each of the sorter's outcomes, its place among a row's counts.
std::vector<Index> outcome_columns(const Grid& grid, const CountsTable& table);

}  // namespace subray
