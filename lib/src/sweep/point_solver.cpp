#include "sweep/point_solver.hpp"

#include <chrono>

#include "sweep/fields.hpp"

namespace subray {

PointSolver::PointSolver(const Grid& grid)
    : grid_(grid), evaluator_(grid.problem), simulator_(grid.problem, grid.simulation), point_(grid.base) {}

const std::vector<double>& PointSolver::row(int64_t index) {
  const auto start = std::chrono::steady_clock::now();
  grid_.move(point_, index);
  row_.clear();
  append_result(row_, grid_, evaluator_.evaluate(point_));
  if (grid_.simulation.trials > 0) append_simulation(row_, grid_, simulator_.run(point_));
  row_.push_back(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  return row_;
}

}  // namespace subray
