// One block of ρ as L Lᵀ, by pivoted Cholesky. Only the columns of the pivots are made, so the block itself
// never exists.
#pragma once

#include "pupil/modes/pupil_map.hpp"
#include "state/solvers/outline/outline_density.hpp"

namespace subray {

struct EdgeFactor {
  std::vector<Index> modes;  // of the rows: those of L, and then the faint ones
  Matrix factor;             // L
  Matrix edge;               // B, (mode, node)
  bool triangular = true;    // L is zero above its diagonal

  // Lᵀ L, on and under the diagonal.
  Matrix overlaps() const;

  // To the modes of a pupil. It needs a row of L for every mode, and leaves `modes` in the groups' order.
  void apply(const PupilMap& map);
};

// With `faint_rows`, L has rows for the faint modes too.
EdgeFactor edge_factor(const OutlineDensity& density, Mirrors parity, bool faint_rows);

}  // namespace subray
