// The Nagaoka-Hayashi bound.
#include "information/nagaoka.hpp"

#include "outputs/output_table.hpp"

namespace subray {
namespace {

void describe_nagaoka(const Grid& grid, RowLayout& row) {
  row.add({"nagaoka", "Nagaoka-Hayashi bound on the mean of crb/qcrb", "1", {}});
  if (!grid.problem.weights.empty())
    row.add({"nagaoka_weights", "share of each parameter in that mean", "1", {RowLayout::parameter}});
}

RowWriter nagaoka_writer(const Grid& grid) {
  return [&problem = grid.problem, aperture = std::make_shared<LatestAperture>(grid.problem.pupil)](
             const ParameterSet& point, const PointResult&, std::vector<double>& row) {
    row.push_back(nagaoka_bound(problem, aperture->at(point), point));
    if (problem.weights.empty()) return;
    const Vector weights = problem.weights_at(point);
    append_values(row, Vector(weights / weights.sum()));
  };
}

std::optional<Output> read_nagaoka(Grid& grid, const Settings& settings) {
  if (!settings.flag(nagaoka_key)) return std::nullopt;
  const auto plan = [](const Grid& own, const ParameterSet& point) {
    return plan_nagaoka_bound(own.problem, *own.problem.pupil.make(point), point);
  };
  try {
    plan(grid, grid.extreme());
  } catch (const PastLimit& error) {
    settings.find(nagaoka_key)->refuse(error.what());
  } catch (const PointError&) {  // NOLINT(bugprone-empty-catch): any other fault fails just its own points.
  }
  return Output{
      .describe = describe_nagaoka, .writer = nagaoka_writer, .plan = plan, .follows_seconds = true};
}

}  // namespace

OutputKind nagaoka_output() { return {{&nagaoka_key}, read_nagaoka}; }

}  // namespace subray
