// The source's light from tables, so that many fits share all the optics. It is a Chebyshev series in the
// searched parameters, with two exceptions that need far fewer samples: x0 and y0 only move a camera's image,
// and the light of any dipole is a sum of that of six.
#pragma once

#include "inference/table/moving_images.hpp"
#include "inference/table/tensor_series.hpp"

namespace subray {

// Which of the searched parameters are treated in which way.
struct TableLayout {
  TableLayout(const ExactModel& exact, double accuracy);

  // Of the series: its entries, and the calls of the optics for each of its samples.
  Index entries() const;
  Index calls_per_sample() const;

  std::optional<MovingImages> images;
  std::vector<Index> smooth, angles, shifts;  // places among the searched parameters
  Index outcomes;
};

inline constexpr size_t max_series_parameters = 3;

// Returns null if the series would be past the demand's limits, or if it misses the exact model.
std::unique_ptr<CountModel> tabulated(const ExactModel& exact, TableLayout layout, SeriesDemand demand);

}  // namespace subray
