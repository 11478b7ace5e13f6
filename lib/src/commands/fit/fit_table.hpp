// Fits as a flat table, with a row for each maximum.
#pragma once

#include "commands/fit/fit.hpp"
#include "subray/dataset.hpp"

namespace subray {

// Adds a batch to the columns of `fit --csv`, which are empty at first.
void append_fits(std::vector<LabelledArray>& columns, const FitResults& results);

// The file's other columns, under names that are not empty and that no other column has.
std::vector<std::string> passed_names(const FitResults& results);

// A solution's numbers, and their names: each estimate with its error, the correlations, and then deviance,
// degrees of freedom and p-value.
std::vector<double> flat_numbers(const Solution& solution);
std::vector<std::string> number_names(const Grid& grid);

}  // namespace subray
