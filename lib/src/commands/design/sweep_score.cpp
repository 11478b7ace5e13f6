#include "commands/design/sweep_score.hpp"

#include <fmt/format.h>

#include "base/cancel.hpp"
#include "information/evaluator.hpp"
#include "information/exponents/detection.hpp"
#include "information/nagaoka.hpp"

namespace subray {
namespace {

// Adds the score that `at` gives for each point.
void add_scores(SweepScore& score, const Grid& grid, DesignGoal goal,
                const std::function<double(int64_t index, const ParameterSet&)>& at) {
  ParameterSet point = grid.base;
  for (int64_t index = 0; index < grid.points; ++index) {
    stop_if_cancelled();
    grid.move(point, index);
    try {
      score.weights.push_back(grid.weight_of(index) *
                              (goal == DesignGoal::detection ? 1 : grid.problem.weights_at(point).sum()));
      score.points.push_back(at(index, point));
    } catch (const PointError& error) {
      throw PointError(fmt::format("{}: {}", grid.describe(index), error.what()));
    }
  }
}

// What has no weight may be infinite.
double weighted_mean(const Array& values, const Array& weights) {
  return (weights > 0).select(weights * values, 0).sum() / weights.sum();
}

}  // namespace

double SweepScore::mean() const {
  return weighted_mean(Eigen::Map<const Array>(points.data(), std::ssize(points)),
                       Eigen::Map<const Array>(weights.data(), std::ssize(weights)));
}

SweepScore sweep_score(const std::vector<Grid>& grids, DesignGoal goal, const LimitVisitor& visit) {
  SweepScore score;
  for (const Grid& grid : grids) {
    const Problem& problem = grid.problem;
    Evaluator evaluator(problem);
    std::optional<Evaluator> of_all;
    if (problem.nuisances.any())
      of_all.emplace(without_measurements(estimating_all(problem), problem.tolerance));
    LatestAperture aperture(problem.pupil);
    add_scores(score, grid, goal, [&](int64_t index, const ParameterSet& point) {
      PointLimit limit;
      double ratio = 0;
      if (goal == DesignGoal::detection) {
        const Hypothesis first{problem, point}, second{grid.versus->problem, grid.versus->at(point)};
        const Detection detection(first, second, aperture.at(point), grid.versus->changed());
        limit.chernoff = detection.quantum().chernoff;
        ratio =
            limit.chernoff / std::abs(detection.of_counts(*problem.measurements[0]->as_discrete()).chernoff);
      } else {
        limit.estimate = evaluator.evaluate(point);
        if (of_all) limit.joint = [&] { return of_all->evaluate(point); };
        ratio = weighted_mean(limit.estimate.crb[0].cwiseQuotient(limit.estimate.qcrb),
                              problem.weights_at(point));
      }
      if (visit) visit(grid, index, point, limit);
      return ratio;
    });
  }
  return score;
}

SweepScore nagaoka_score(const std::vector<Grid>& grids, const std::function<bool()>& stop) {
  SweepScore score;
  for (const Grid& grid : grids) {
    LatestAperture aperture(grid.problem.pupil);
    add_scores(score, grid, DesignGoal::estimation, [&](int64_t index, const ParameterSet& point) {
      return stop() || grid.weight_of(index) == 0 ? not_a_number
                                                  : nagaoka_bound(grid.problem, aperture.at(point), point);
    });
  }
  return score;
}

double nagaoka_operations(const std::vector<Grid>& grids) {
  double operations = 0;
  for (const Grid& grid : grids) {
    const ParameterSet largest = grid.extreme();
    operations += as_double(grid.points) *
                  plan_nagaoka_bound(grid.problem, *grid.problem.pupil.make(largest), largest).operations();
  }
  return operations;
}

}  // namespace subray
