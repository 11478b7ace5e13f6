// From a sweep's grids to what the search works on.
#pragma once

#include "commands/design/sweep_score.hpp"
#include "inference/design/task.hpp"

namespace subray {

// The grids are measured by a sorter of as many modes, whose score it gives too. The goal is not `automatic`.
// Throws InputError and PointError.
std::pair<DesignTask, SweepScore> design_task(const std::vector<Grid>& grids, const DesignRequest& request);

}  // namespace subray
