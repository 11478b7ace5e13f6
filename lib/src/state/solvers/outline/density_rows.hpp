// Parts of ρ between some of the modes of an OutlineDensity.
#pragma once

#include "state/solvers/outline/outline_density.hpp"

namespace subray {

class DensityRows {
 public:
  // It refers to `density`.
  DensityRows(const OutlineDensity& density, std::vector<Index> modes);

  const std::vector<Index>& modes() const { return modes_; }
  // B, (node, mode)
  auto edge() const { return table_.bottomRows(density_.nodes()); }

  // Fills `out` with the elements from this row and column on.
  void elements(Index row, Index column, MatrixSpan out) const;

  void swap(Index one, Index other);

 private:
  const OutlineDensity& density_;
  std::vector<Index> modes_;
  Matrix table_;   // C over B, a column for each mode
  Array squares_;  // μ²
};

}  // namespace subray
