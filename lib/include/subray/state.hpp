// The density operator of one source's photons and its derivatives, for other tools to take further:
//
//   Dataset pair = state({{"shape", "pair"}, {"size", 0.3}, {"estimate", {"size", "x0"}}});
#pragma once

#include "subray/compute_grid.hpp"

namespace subray {

// The keys are those of compute_grid, with one value each. `rho` runs along mode, mode2 and part, which is
// the real and then the imaginary part; `rho_derivative` has parameter before those. Throws
// std::invalid_argument for bad keys, and std::runtime_error if the tolerance cannot be reached. Several
// threads may call it at once.
__attribute__((visibility("default"))) Dataset state(const Keywords& keys, const GridOptions& options = {});

}  // namespace subray
