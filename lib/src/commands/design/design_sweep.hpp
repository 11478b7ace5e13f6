// The sweep that a sorter is designed for: a sweep file's keys, or one grid's, with a measurement of the
// caller's choice in place of the user's. Its members throw InputError.
#pragma once

#include "commands/design/design_request.hpp"
#include "grid/grid.hpp"

namespace subray {

class DesignSweep {
 public:
  // It is a sweep file if `inputs` has one.
  DesignSweep(Value keys, Inputs& inputs, DesignGoal goal);

  // Never `automatic`.
  DesignGoal goal() const { return goal_; }
  bool asks_for_nagaoka() const;
  std::vector<Grid> measured_by(const std::string& label) const;
  // By the sweep's own camera if it has the keys for one, and otherwise by direct imaging. Keys such as
  // mixing need the label of some sorter.
  std::vector<Grid> measured_by_camera(const std::string& sorter) const;
  Inputs& inputs() const { return *inputs_; }
  // On the keys that have no part in a design.
  std::vector<std::string> warnings(bool uses_camera) const;

 private:
  bool is_sweep() const { return !inputs_->sweep_name().empty(); }
  bool all_grids_have(const Key& key) const;
  bool any_grid_has(const Key& key) const;
  std::vector<Grid> grids_with(const std::vector<std::string>& labels) const;

  Value keys_;
  Inputs* inputs_;
  DesignGoal goal_;
};

}  // namespace subray
