#pragma once

#include "information/colour_solver.hpp"

namespace subray {

struct PointPlan {
  Work table_work() const { return shared.table_work + own.table_work; }

  Plan shared;  // for the eigenproblem, which points may share
  Plan own;
  std::string failure = {};  // why the point must fail, if that is known; the plans end there
};

// Computes the points of one problem. For one thread at a time.
class Evaluator {
 public:
  explicit Evaluator(Problem problem);
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;

  // Throws PointError.
  PointResult evaluate(const ParameterSet& point);

  // What `evaluate` would take, from the same solvers and measurements.
  PointPlan plan(const ParameterSet& point);

  // Whether points that differ only in this number have one eigenproblem.
  bool shares_eigenproblem(const Key& key, const ParameterSet& point);

  long eigenproblems_solved() const { return solver_.eigenproblems_solved(); }

 private:
  // Of the estimated parameters and the nuisances together, to this tolerance.
  PointResult joint_informations(const ParameterSet& point, double tolerance, bool vanishing);
  PointResult marginal_informations(const ParameterSet& point, bool vanishing);
  PointResult informations(const ParameterSet& point, bool vanishing = false);
  double first_tolerance() const;
  bool has_many_parameters() const;
  ModeCoverage coverage_for(const State& state) const;
  State& for_probabilities(State& state, std::optional<State>& plain) const;
  void add_plan(const ParameterSet& point, PointPlan& plan);
  PointResult small_size_limit(const ParameterSet& point);
  PointResult thin_ring_limit(const ParameterSet& point);
  PointResult with_limits(const ParameterSet& point);

  Index estimated_;
  double tolerance_;
  Problem problem_;  // with the nuisances among its parameters, and the tolerance of the latest solution
  ColourSolver solver_;
  int wanted_order_ = 0;
  LatestAperture aperture_;
};

}  // namespace subray
