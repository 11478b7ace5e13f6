#pragma once

#include <map>

#include "information/problem.hpp"

namespace subray {

// Computes the points of one problem. It remembers recent eigenproblems, so that points which differ only in
// placement or noise share one; a result never depends on what was computed before. For one thread at a time.
class Evaluator {
 public:
  explicit Evaluator(Problem problem);
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;

  // Throws PointError.
  PointResult evaluate(const ParameterSet& point);

  // What `evaluate` would take, from the same solvers and measurements.
  void add_cost(const ParameterSet& point, Cost& cost);

  // Whether points that differ only in this number have one eigenproblem.
  bool shares_eigenproblem(const Key& key, const ParameterSet& point);

  long eigenproblems_solved() const { return solved_; }

 private:
  // The numbers that the eigenproblem depends on.
  using StateKey = std::vector<double>;

  Observation observe(const ParameterSet& point, const Parameters& parameters);
  QfiResult solve(const ParameterSet& point, double tolerance);
  OwnSolution& own_solution(const ParameterSet& point);
  PointResult informations(const ParameterSet& point, bool vanishing = false);
  PointResult small_size_limit(const ParameterSet& point);
  PointResult with_limits(const ParameterSet& point);

  Problem problem_;
  OwnFrame frame_;
  int wanted_order_ = 0;
  bool images_directly_ = false;
  LatestAperture aperture_;
  std::map<StateKey, OwnSolution> remembered_;
  StateKey key_, latest_key_;
  std::optional<OwnSolution> latest_;
  long solved_ = 0;
};

}  // namespace subray
