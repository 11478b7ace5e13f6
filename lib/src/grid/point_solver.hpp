#pragma once

#include "grid/grid.hpp"
#include "information/evaluator.hpp"

namespace subray {

// All that is computed for the points of one grid. It refers to the grid, and is for one thread at a time.
class PointSolver {
 public:
  explicit PointSolver(const Grid& grid);

  // The row of the point with this index in the grid, in the grid's units, valid until the next call. Throws
  // PointError.
  const std::vector<double>& row(int64_t index);
  // The same for any point that the grid could have.
  const std::vector<double>& row(const ParameterSet& point);
  PointPlan plan(const ParameterSet& point);

  // Whether points that differ only along this axis have one eigenproblem.
  bool shares_eigenproblem(const Axis& axis);

 private:
  // Points in a row that differ only in the photons share it, unless the noise depends on those.
  const PointResult& result_at(const ParameterSet& point);

  const Grid& grid_;
  Evaluator evaluator_;
  std::vector<RowWriter> writers_;
  RowLayout layout_;
  std::vector<std::pair<int64_t, double>> conversions_;  // a place in the row, and its factor
  ParameterSet point_;
  bool shares_over_photons_;
  ParameterSet latest_point_;
  std::optional<PointResult> latest_;
  std::vector<double> row_;
};

}  // namespace subray
