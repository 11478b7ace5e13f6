#include "runtime/schedule/cost_profile.hpp"

#include <algorithm>

#include "base/cancel.hpp"

namespace subray {
namespace {

// A formula's plan takes milliseconds, so it gets fewer.
int anchor_count(const Grid& grid) { return grid.problem.shape->traits().formula ? 3 : 9; }

// All the values of a short axis, and otherwise even steps between its ends.
std::vector<double> anchor_values(const AxisValues& values, int count, bool logarithmic) {
  std::vector<double> anchors;
  const double least = values.least(), most = values.most();
  for (int i = 0; i < std::min<int64_t>(count, values.count()); ++i) {
    const double share = i / (count - 1.0);
    anchors.push_back(values.count() <= count ? values[i]
                      : logarithmic           ? least * std::pow(most / least, share)
                                              : std::lerp(least, most, share));
  }
  std::ranges::sort(anchors);
  anchors.erase(std::unique(anchors.begin(), anchors.end()), anchors.end());
  return anchors;
}

}  // namespace

std::vector<double> axis_values(const Grid& grid, int64_t index) {
  std::vector<double> values(grid.axes.size());
  for (size_t k = values.size(); k-- > 0; index /= grid.axes[k].values.count())
    values[k] = grid.axes[k].values.unrounded(index % grid.axes[k].values.count());
  return values;
}

ParameterSet point_with(const Grid& grid, const std::vector<double>& values) {
  ParameterSet point = grid.base;
  grid.set_axes(point, [&](const Axis& axis) { return values[&axis - grid.axes.data()]; });
  return point;
}

double pupil_count(const Grid& grid) {
  double pupils = 1;
  for (const Axis& axis : grid.axes) {
    if (has_key(grid.problem.pupil.dependencies, *axis.key)) pupils *= as_double(axis.values.count());
  }
  return pupils;
}

CostProfile::CostProfile(const Grid& grid, const Rates& rates) : grid_(grid), axes_(grid.axes.size()) {
  PointSolver solver(grid);
  // The share of the points that find their pupil's tables unmade.
  const double new_pupils = pupil_count(grid) / as_double(grid.points);
  const auto seconds = [&](const std::vector<double>& values) {
    stop_if_cancelled();
    const PointPlan plan = solver.plan(point_with(grid, values));
    // A table of disks has no work of its own, and the logarithms need some.
    return PointSeconds{rates.seconds(plan.shared.work + Work{100}),
                        rates.seconds(plan.own.work + plan.table_work() * new_pupils)};
  };
  std::vector<double> middle;
  for (const Axis& axis : grid.axes) {
    middle.push_back(axis.values[axis.values.count() / 2]);
    sharing_.push_back(solver.shares_eigenproblem(axis));
  }
  middle_ = seconds(middle);
  for (size_t k = 0; k < axes_.size(); ++k) {
    const AxisValues& values = grid.axes[k].values;
    if (values.count() == 1) continue;
    // The eccentricity's cost rises at its upper end, which even ratios would miss.
    axes_[k].logarithmic = values.least() > 0 && grid.axes[k].key != &eccentricity_key;
    std::vector<double> moved = middle;
    for (const double value : anchor_values(values, anchor_count(grid), axes_[k].logarithmic)) {
      moved[k] = value;
      const PointSeconds own = value == middle[k] ? middle_ : seconds(moved);
      axes_[k].anchors.push_back({axes_[k].logarithmic ? std::log(value) : value,
                                  {std::log(own.shared / middle_.shared), std::log(own.own / middle_.own)}});
    }
  }
}

PointSeconds CostProfile::at(int64_t index) const {
  PointSeconds sums;
  for (size_t k = axes_.size(); k-- > 0; index /= grid_.axes[k].values.count()) {
    const auto& [logarithmic, anchors] = axes_[k];
    if (anchors.size() < 2) continue;
    const double value = grid_.axes[k].values.unrounded(index % grid_.axes[k].values.count()),
                 place = logarithmic ? std::log(value) : value;
    const Anchor &above = *std::ranges::lower_bound(anchors.begin() + 1, anchors.end() - 1, place, {},
                                                    &Anchor::place),
                 &below = *(&above - 1);
    const double share = above.place > below.place
                             ? std::clamp((place - below.place) / (above.place - below.place), 0.0, 1.0)
                             : 0;
    sums.shared += std::lerp(below.logarithms.shared, above.logarithms.shared, share);
    sums.own += std::lerp(below.logarithms.own, above.logarithms.own, share);
  }
  // Where the middle point fails early, the axes' factors are each huge, and their product means nothing.
  constexpr double largest_logarithm = 25;
  return {middle_.shared * std::exp(std::min(sums.shared, largest_logarithm)),
          middle_.own * std::exp(std::min(sums.own, largest_logarithm))};
}

}  // namespace subray
