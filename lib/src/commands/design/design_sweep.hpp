// The sweep that a sorter is designed for. Both throw InputError.
#pragma once

#include "grid/grid.hpp"
#include "inference/design/task.hpp"

namespace subray {

// A sweep file's keys, or one grid's, with a measurement of the caller's choice in place of the user's.
class DesignSweep {
 public:
  // It is a sweep file if `inputs` has one.
  DesignSweep(Value keys, Inputs& inputs);

  std::vector<Grid> measured_by(const std::string& label) const;
  Inputs& inputs() const { return *inputs_; }
  // On the keys that have no part in a design.
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  void drop_measurements(Value& table);

  Value keys_;
  Inputs* inputs_;
  std::vector<std::string> warnings_;
};

// The mean of crb/qcrb over each point's parameters, and over all of them.
struct SweepScore {
  void add(const PointResult& result);
  double mean() const { return sum / count; }

  std::vector<double> points;
  double sum = 0, count = 0;
};

// Of each grid's one measurement, as `subray run` computes it. Throws PointError.
SweepScore sweep_score(const std::vector<Grid>& grids);

// From grids that are measured by a sorter of this many modes, whose score it gives too. Throws PointError.
std::pair<DesignTask, SweepScore> design_task(const std::vector<Grid>& grids, Index modes);

}  // namespace subray
