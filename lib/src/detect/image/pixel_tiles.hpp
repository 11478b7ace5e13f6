// From samples of the intensity to its integrals over pixels. The intensity holds no frequency above twice
// the pupil's radius, so a tile of small pixels is sampled once on a Chebyshev grid, and one matrix on each
// side turns the samples into integrals.
#pragma once

#include "state/observation.hpp"

namespace subray {

// Under this tolerance, every sample is summed over the source and every pixel over its own samples.
inline constexpr double least_tabled_tolerance = 1e-10;

// Along one axis.
struct Tile {
  Index first_pixel;
  Array nodes;
  std::shared_ptr<const Matrix> integrals;  // (pixel, node), for pixels of side 1
};

struct TileAxis {
  Index pixels, first;  // those before the first are left to a symmetry
  double pixel;
};

// A large pixel is integrated in this many parts along each axis.
Index pixel_parts(const Aperture& aperture, double pixel);
// With `only_sums`, a pixel is a sum of its own samples, so it may be far darker than its neighbours.
std::vector<Tile> camera_tiles(const Aperture& aperture, const TileAxis& axis, double accuracy,
                               bool only_sums);
// Adds a tile's pixels, times `area`, to the pixels of a camera with this many columns.
void add_tile_pixels(const Matrix& pixels, double area, const Tile& across, const Tile& up, Index columns,
                     Eigen::Ref<Eigen::RowVectorXd, 0, Eigen::InnerStride<>> camera);
// Whether the tolerance or the dark wings of a narrow Gaussian pupil ask for that.
bool needs_positive_sums(const Observation& observation);

}  // namespace subray
