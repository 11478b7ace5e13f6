// The times of all the points of a grid, from the plans of a few. The plans are made along each axis through
// the grid's middle, and the factors that the axes give are multiplied.
#pragma once

#include "grid/point_solver.hpp"
#include "runtime/schedule/rates.hpp"

namespace subray {

struct PointSeconds {
  double shared = 0;  // paid once by the points that share an eigenproblem
  double own = 0;
};

// It refers to its grid.
class CostProfile {
 public:
  explicit CostProfile(const Grid& grid, const Rates& rates = {});

  // With the point's share of its pupil's tables.
  PointSeconds at(int64_t index) const;
  // For each axis, whether points that differ only along it have one eigenproblem.
  const std::vector<bool>& sharing_axes() const { return sharing_; }

 private:
  struct Anchor {
    double place;             // the value on the axis, or its logarithm
    PointSeconds logarithms;  // of the factors that it gives the times
  };
  struct AxisProfile {
    bool logarithmic = false;
    std::vector<Anchor> anchors = {};  // by rising place
  };

  const Grid& grid_;
  PointSeconds middle_;
  std::vector<AxisProfile> axes_;
  std::vector<bool> sharing_;
};

// The value of each axis at the point of this index, and the point that has such values.
std::vector<double> axis_values(const Grid& grid, int64_t index);
ParameterSet point_with(const Grid& grid, const std::vector<double>& values);
// The different pupils among its points.
double pupil_count(const Grid& grid);

}  // namespace subray
