#pragma once

#include "information/fisher_solver.hpp"

namespace subray {

// Computes the points of one problem. At the end of a parameter's range, such as size 0, it takes the limit
// from points just inside. For one thread at a time.
class Evaluator {
 public:
  explicit Evaluator(Problem problem) : solver_(std::move(problem)) {}

  // Throws PointError.
  PointResult evaluate(const ParameterSet& point);

  // What `evaluate` would take, from the same solvers and measurements.
  PointPlan plan(const ParameterSet& point);

  // Whether points that differ only in this number have one eigenproblem.
  bool shares_eigenproblem(const Key& key, const ParameterSet& point) {
    return solver_.shares_eigenproblem(key, point);
  }

  long eigenproblems_solved() const { return solver_.eigenproblems_solved(); }

 private:
  PointResult small_size_limit(const ParameterSet& point);
  PointResult thin_ring_limit(const ParameterSet& point);
  PointResult with_limits(const ParameterSet& point);

  FisherSolver solver_;
};

}  // namespace subray
