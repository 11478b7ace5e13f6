#pragma once

#include "fisher/evaluator.hpp"
#include "sweep/grid.hpp"

namespace subray {

// All that is computed for the points of one grid. It refers to the grid, and is for one thread at a time.
class PointSolver {
 public:
  explicit PointSolver(const Grid& grid);

  // The row of the point with this index in the grid, valid until the next call. Throws PointError.
  const std::vector<double>& row(int64_t index);

 private:
  const Grid& grid_;
  Evaluator evaluator_;
  Simulator simulator_;
  Point point_;
  std::vector<double> row_;
};

}  // namespace subray
