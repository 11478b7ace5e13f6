// What the benchmarks cannot see from outside the program. Each command prints numbers, a line for each row.
#pragma once

#include <memory>

#include "grid/grid.hpp"

namespace subray::probe {

// The share of the first grid's time that goes to eigensolvers.
void eigensolver_share(const Sweep& sweep);

// Under mpirun: the master's core seconds for one batch of this many points.
void master_cost(const std::shared_ptr<const Sweep>& sweep, const Inputs& inputs, double batch_points);

// Reads the measured costs from standard input. Prints core seconds, wall seconds and the master's load.
void simulate(const Sweep& sweep, int ranks);

}  // namespace subray::probe
