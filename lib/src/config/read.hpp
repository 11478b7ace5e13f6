// From what a user wrote to grids. All throw InputError.
#pragma once

#include "grid/grid.hpp"

namespace subray {

Sweep read_sweep(Inputs& inputs);

// The same, with these keys in place of those in its text.
Sweep read_sweep(const Value& root, Inputs& inputs, Purpose purpose = Purpose::bounds);

// `words` are KEY=VALUE.
Value read_arguments(const std::string& shape, const std::vector<std::string>& words);

// From a table of keys with one shape.
Grid read_grid(const Value& table, Inputs& inputs, Purpose purpose = Purpose::bounds);

// The same, of one point.
Grid read_point(const Value& table, Inputs& inputs, Purpose purpose = Purpose::bounds);

}  // namespace subray
