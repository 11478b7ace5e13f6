#include "detect/image/pixel_tiles.hpp"

#include "detect/image/pixels.hpp"
#include "detect/measurement.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

// Radians of the fastest wave across half a tile.
constexpr double tile_band = 120;

// How many pixels a tile may have, if the fastest wave runs through `band` radians across one. Sums have no
// use for long tiles, whose matrices would be mostly zeros.
double most_in_tile(double band, bool only_sums) {
  return std::clamp(2 * tile_band / band, 1.0, only_sums ? 16.0 : 128.0);
}

// The Gauss nodes of `count` pixels of side 1, from 0.
Array pixel_nodes(const Rule& rule, Index count) {
  const Index order = rule.nodes.size();
  Array nodes(count * order);
  for (Index i = 0; i < count; ++i)
    nodes.segment(i * order, order) = static_cast<double>(i) + (1 + rule.nodes) / 2;
  return nodes;
}

// From `samples` Chebyshev nodes, or from the Gauss nodes if that is 0.
Matrix pixel_integrals(const Rule& rule, Index count, Index samples) {
  const Index order = rule.nodes.size();
  Matrix integrals = Matrix::Zero(count, count * order);
  for (Index i = 0; i < count; ++i) integrals.row(i).segment(i * order, order) = rule.weights.transpose() / 2;
  if (samples == 0) return integrals;
  return product(integrals,
                 chebyshev_interpolation(pixel_nodes(rule, count), 0, static_cast<double>(count), samples));
}

}  // namespace

Index pixel_parts(const Aperture& aperture, double pixel) {
  return static_cast<Index>(std::max(1.0, std::ceil(two_pi * aperture.edge() * pixel / tile_band)));
}

std::vector<Tile> camera_tiles(const Aperture& aperture, const TileAxis& axis, double accuracy,
                               bool only_sums) {
  const double band = 2 * two_pi * aperture.edge();
  const Index parts = pixel_parts(aperture, axis.pixel);
  const double part = axis.pixel / static_cast<double>(parts);
  const Rule& rule = gauss_legendre(resolving_degree(band * part / 2, accuracy) / 2 + 1);
  const Index order = rule.nodes.size(), pixels = axis.pixels - axis.first,
              most = static_cast<Index>(most_in_tile(band * axis.pixel, only_sums));
  const Index tiles = (pixels + most - 1) / most, step = (pixels + tiles - 1) / tiles;
  std::vector<Tile> result;
  for (Index first = axis.first; first < axis.pixels; first += step) {
    const Index count = std::min(step, axis.pixels - first);
    Index samples = resolving_degree(band * part * static_cast<double>(count) / 2, accuracy / 100) + 1;
    if (only_sums || samples >= count * order) samples = 0;
    const Array nodes =
        samples > 0 ? chebyshev_nodes(0, static_cast<double>(count), samples) : pixel_nodes(rule, count);
    const auto integrals = aperture.table<Matrix>(
        "pixel integrals",
        {static_cast<double>(order), static_cast<double>(count), static_cast<double>(samples)},
        [&] { return pixel_integrals(rule, count, samples); });
    for (Index piece = 0; piece < parts; ++piece) {
      const double low = axis.pixel * (static_cast<double>(first) - static_cast<double>(axis.pixels) / 2) +
                         part * static_cast<double>(piece);
      result.push_back({first, low + part * nodes, integrals});
    }
  }
  return result;
}

bool needs_positive_sums(const Observation& observation) {
  const ParameterSet& point = observation.source.point;
  // A background hides the rounding of an interpolation.
  const double background = point[background_key] + background_counts_per_photon(point);
  return observation.aperture.area().waist < 0.6 || (observation.tolerance < least_tabled_tolerance &&
                                                     background * observation.tolerance < least_pixel_light);
}

void add_tile_pixels(const Matrix& pixels, double area, const Tile& across, const Tile& up, Index columns,
                     Eigen::Ref<Eigen::RowVectorXd, 0, Eigen::InnerStride<>> camera) {
  for (Index j = 0; j < pixels.cols(); ++j)
    camera.segment((up.first_pixel + j) * columns + across.first_pixel, pixels.rows()) +=
        area * pixels.col(j).transpose();
}

}  // namespace subray
