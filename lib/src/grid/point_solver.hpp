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

 private:
  const Grid& grid_;
  Evaluator evaluator_;
  std::vector<RowWriter> writers_;
  RowLayout layout_;
  std::vector<std::pair<int64_t, double>> conversions_;  // a place in the row, and its factor
  ParameterSet point_;
  std::vector<double> row_;
};

// What the points of one grid will cost. It refers to the grid.
class CostModel {
 public:
  explicit CostModel(const Grid& grid);

  // `cost` may bring a table for the counts.
  Cost operator()(const ParameterSet& point, Cost cost = {});

  // Unlike the time, it counts on no symmetry that only some points of the grid may have.
  double bytes(const ParameterSet& point);

  bool shares_eigenproblem(const Axis& axis) { return evaluator_.shares_eigenproblem(*axis.key, grid_.base); }

 private:
  void add_cost(const ParameterSet& point, Cost& cost);

  const Grid& grid_;
  Evaluator evaluator_;
  double new_pupils_;
  std::optional<Mirrors> formula_mirrors_;
};

}  // namespace subray
