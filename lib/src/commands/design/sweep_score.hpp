// How near a measurement comes to the quantum limit over a sweep: the weighted mean of crb/qcrb, or of the
// photons that it needs for a detection over those of the limit. All throw PointError.
#pragma once

#include "commands/design/design_request.hpp"
#include "grid/grid.hpp"

namespace subray {

struct SweepScore {
  // NaN if a point that counts has no score.
  double mean() const;

  std::vector<double> points, weights;
};

// The quantum limit at a point: its QFI for an estimate, and otherwise its Chernoff exponent.
struct PointLimit {
  PointResult estimate = {};
  std::function<PointResult()> joint = {};  // with nuisances: solves for the QFI of all the unknowns
  double chernoff = 0;
};
using LimitVisitor = std::function<void(const Grid&, int64_t index, const ParameterSet&, const PointLimit&)>;

// Of each grid's first measurement, as `subray run` computes it. `visit` sees every point.
SweepScore sweep_score(const std::vector<Grid>& grids, DesignGoal goal, const LimitVisitor& visit = {});

// The least score of an estimate, if each point had a measurement of its own. Points are NaN from the first
// one at which `stop` says so.
SweepScore nagaoka_score(const std::vector<Grid>& grids, const std::function<bool()>& stop);
// The operations of that, as in Plan.
double nagaoka_operations(const std::vector<Grid>& grids);

}  // namespace subray
