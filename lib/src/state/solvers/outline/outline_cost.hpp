// The work of edge_sums.hpp.
#pragma once

#include "state/cost.hpp"
#include "state/solvers/outline/shell_modes.hpp"

namespace subray {

// `nodes` lie between the source's mirrors. `shell` is given if its modes are used.
void add_edge_sums_cost(const Observation& observation, const MatrixSizes& sizes, double nodes,
                        const std::optional<Shell>& shell, Cost& cost);

}  // namespace subray
