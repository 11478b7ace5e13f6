// Every key of a grid, gathered from the parts that declare them.
#pragma once

#include "keys/key.hpp"

namespace subray {

// Those that can be given, in the order of the help.
const Keys& grid_keys();
// Of those, the ones for all that lies behind the entrance pupil, and the ones that ask for results.
Keys measurement_keys();
Keys result_keys();

// A line for each key, and one each for the shapes and the measurements.
std::string key_help();

}  // namespace subray
