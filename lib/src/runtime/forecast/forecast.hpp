// What a sweep will take on this machine, and which of its points must fail.
//
// Each point's plan counts its work, and three measured rates turn that into seconds. The counts follow the
// large matrices well, but not the overheads of small ones or the course of an adaptive method. So a few
// points are also computed and timed, or smaller copies of them if they are slow, and their ratio to their
// plans corrects the sum.
#pragma once

#include "grid/grid.hpp"

namespace subray {

struct FailingPoint {
  int64_t index;  // in its grid
  std::string reason;
};

struct GridForecast {
  double seconds = 0, slowest_point_seconds = 0;
  double bytes = 0;                         // of a rank
  int64_t examined = 0;                     // the points whose plans were made
  std::vector<FailingPoint> failures = {};  // among those, by index
};

struct Forecast {
  double setup_seconds;  // a run checks the memory, and makes its schedule and its files
  std::vector<GridForecast> grids = {};
};

// It takes a few seconds at most, beyond that set-up.
Forecast forecast(const Sweep& sweep);

}  // namespace subray
