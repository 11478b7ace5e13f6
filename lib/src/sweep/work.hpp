// The work in one point, counted by kind without computing it. cost.cpp has the seconds that each kind takes.
#pragma once

#include <array>

#include "sweep/grid.hpp"

namespace subray {

struct Work {
  enum Kind {
    // Paid once for points that share an eigenproblem.
    disk_elements,
    disk_rotations,
    round_calls,
    round_elements,
    round_factors,
    edge_calls,
    edge_nodes,
    lane_elements,
    lane_products,
    block_elements,
    block_products,
    cloud_calls,
    cloud_amplitudes,
    cloud_reflections,
    cloud_factors,
    edge_formulas,
    light_formulas,
    pixels,

    direct_calls,
    direct_rays,
    direct_samples,
    // Paid for each point.
    points,
    round_modes,
    outline_modes,
    outline_nodes,
    cloud_nodes,
    formula_nodes,
    fixed_modes,
    camera_samples,
    camera_nodes,
    single_fits,
    joint_fits,
    kinds,
  };

  std::array<double, kinds> counts{};
  double bytes = 0;
};

Work point_work(const Grid& grid, const Point& point);

}  // namespace subray
