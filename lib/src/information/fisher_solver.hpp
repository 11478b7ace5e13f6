// The Fisher matrices of a point that lies inside the range of its parameters, with the nuisances taken out.
#pragma once

#include "information/colour_solver.hpp"

namespace subray {

struct PointPlan {
  Work table_work() const { return shared.table_work + own.table_work; }

  Plan shared;  // for the eigenproblem, which points may share
  Plan own;
  std::string failure = {};  // why the point must fail, if that is known; the plans end there
};

// For one thread at a time.
class FisherSolver {
 public:
  explicit FisherSolver(Problem problem);
  FisherSolver(const FisherSolver&) = delete;
  FisherSolver& operator=(const FisherSolver&) = delete;

  // `vanishing`: the point stands in for size 0, where information that is lost in rounding is 0 indeed. Both
  // throw PointError.
  PointResult solve(const ParameterSet& point, bool vanishing = false);
  void add_plan(const ParameterSet& point, PointPlan& plan);

  bool shares_eigenproblem(const Key& key, const ParameterSet& point);
  long eigenproblems_solved() const { return solver_.eigenproblems_solved(); }

  // With the nuisances among its parameters, and the tolerance of the latest solution.
  const Problem& problem() const { return problem_; }
  // What the results hold.
  double tolerance() const { return tolerance_; }

 private:
  // Of the estimated parameters and the nuisances together, to this tolerance.
  PointResult joint_informations(const ParameterSet& point, double tolerance, bool vanishing);
  PointResult marginal_informations(const ParameterSet& point, bool vanishing);
  double first_tolerance() const;
  double first_least_share() const;
  bool has_many_parameters() const;
  ModeCoverage coverage_for(const State& state) const;
  State& for_probabilities(State& state, std::optional<State>& plain) const;

  Index estimated_;
  double tolerance_;
  Problem problem_;
  ColourSolver solver_;
  int wanted_order_ = 0;
  LatestAperture aperture_;
};

}  // namespace subray
