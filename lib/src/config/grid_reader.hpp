// From the settings of one [[grid]] to a Grid for each of its shapes.
#pragma once

#include <set>

#include "config/key_table.hpp"
#include "config/read.hpp"

namespace subray {

class InstrumentReader;

// The values that some shape made use of.
using UsedValues = std::set<const Value*>;

// `defaults` are from the top of the file; those that hold here are added to `used`.
std::vector<Grid> read_grids(const Setting& table, const GivenKeys& defaults, Inputs& inputs,
                             UsedValues& used, Purpose purpose = Purpose::bounds);

// The steps of read_grids, in their order.
void read_axes(Grid& grid, const Settings& settings);
void read_source(Grid& grid, const Settings& settings);
void read_microscope(Grid& grid, const Settings& settings);
void check_random_errors(const Grid& grid, const Settings& settings);
// Leaves out the parameters that this shape lacks.
void read_estimate(Grid& grid, const Settings& settings, UsedValues& used);
void read_weights(Grid& grid, const Settings& settings);
void check_formulas(const Grid& grid, const Settings& settings);
void check_spectra(const Grid& grid);
// Adds the instruments that it computes to `used`.
void read_measurements(Grid& grid, const Settings& settings, const InstrumentReader& instruments,
                       UsedValues& used);
void warn_of_unused_noise(const Grid& grid, const Settings& settings);
void warn_of_doubtful_units(const Grid& grid, const Settings& settings);
// No name in `parameters` may be that of another dataset of this grid.
void check_parameter_names(const Grid& grid, const Settings& settings);

}  // namespace subray
