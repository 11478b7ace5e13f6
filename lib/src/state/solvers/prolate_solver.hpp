// The prolate solver's shortcut for a small disk. It gives only the largest eigenvalues, so it is not among
// the solvers.
#pragma once

#include "state/solver.hpp"
#include "state/solvers/prolate/disk_table.hpp"

namespace subray {

bool is_tabulated_disk(const Observation& observation);

// Nothing if it is none, or if the table does not hold the tolerance.
std::optional<QfiResult> tabulated_disk_qfi(const Observation& observation);

}  // namespace subray
