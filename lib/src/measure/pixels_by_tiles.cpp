// The intensity holds no frequency above twice the pupil's radius. So a tile of small pixels is sampled once
// on a Chebyshev grid, and one matrix on each side turns the samples into integrals.
#include "math/chebyshev.hpp"
#include "measure/pixels.hpp"
#include "optics/image_plane.hpp"

namespace subray {
namespace {

constexpr Rate camera_samples{"camera_samples", 1.8e-07};
constexpr Rate camera_nodes{"camera_nodes", 2.1e-09};
constexpr Rate camera_values{"camera_values", 1.1e-08};

// Radians of the fastest wave across half a tile.
constexpr double tile_band = 120;

// Along one axis.
struct Tile {
  Index first_pixel;
  Array nodes;
  Matrix integrals;  // (pixel, node)
};

// `only_sums`: only sums of samples, for when a pixel may be far darker than its neighbours.
std::vector<Tile> camera_tiles(Index pixels, double pixel, double band, double accuracy, bool only_sums) {
  const auto parts = static_cast<Index>(std::max(1.0, std::ceil(band * pixel / 2 / tile_band)));
  const double part = pixel / static_cast<double>(parts);
  const Rule& rule = gauss_legendre(resolving_degree(band * part / 2, accuracy) / 2 + 1);
  const Index order = rule.nodes.size(),
              most = static_cast<Index>(std::clamp(2 * tile_band / (band * pixel), 1.0, 128.0));
  const Index tiles = (pixels + most - 1) / most, step = (pixels + tiles - 1) / tiles;
  std::vector<Tile> result;
  for (Index first = 0; first < pixels; first += step) {
    const Index count = std::min(step, pixels - first);
    for (Index piece = 0; piece < parts; ++piece) {
      const double low = pixel * (static_cast<double>(first) - static_cast<double>(pixels) / 2) +
                         part * static_cast<double>(piece);
      const double high = low + part * static_cast<double>(count);
      Tile tile{first, Array(count * order), Matrix::Zero(count, count * order)};
      for (Index i = 0; i < count; ++i) {
        tile.nodes.segment(i * order, order) = low + part * (static_cast<double>(i) + (1 + rule.nodes) / 2);
        tile.integrals.row(i).segment(i * order, order) = part / 2 * rule.weights.transpose();
      }
      if (const Index fewer = resolving_degree(band * (high - low) / 2, accuracy / 100) + 1;
          !only_sums && fewer < tile.nodes.size()) {
        tile = {first, chebyshev_nodes(low, high, fewer),
                product(tile.integrals, chebyshev_interpolation(tile.nodes, low, high, fewer))};
      }
      result.push_back(std::move(tile));
    }
  }
  return result;
}

bool needs_positive_sums(const Observation& observation) {
  return (observation.has_round_pupil() && observation.round_pupil().shape().waist < 0.6) ||
         observation.tolerance < 1e-10;
}

void add_tile(ImagePlane& image, const Tile& across, const Tile& up, Index columns, Probabilities& light) {
  const Index rows = light.table.rows();
  Matrix samples(rows * across.nodes.size(), up.nodes.size());
  for (Index j = 0; j < up.nodes.size(); ++j) {
    for (Index i = 0; i < across.nodes.size(); ++i)
      image.intensity(across.nodes[i], up.nodes[j], &samples(rows * i, j));
  }
  const Matrix strips = outer_product(samples, up.integrals);
  for (Index j = 0; j < strips.cols(); ++j) {
    multiply(
        Eigen::Map<const Matrix>(&strips(0, j), rows, across.nodes.size()), Side::plain, across.integrals,
        Side::transposed,
        light.table.middleCols((up.first_pixel + j) * columns + across.first_pixel, across.integrals.rows()),
        1, 1);
  }
}

}  // namespace

void add_tile_cost(const Observation& observation, const PixelGrid& grid, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const double pixel = grid.pixel, pixels = std::sqrt(static_cast<double>(grid.count()));
  const double band = 2 * two_pi * observation.aperture.edge() * pixel,
               depth = 8 - std::log(observation.tolerance);
  // As in camera_tiles, along one axis.
  const double parts = std::ceil(band / 2 / tile_band),
               tiles = std::ceil(pixels / std::clamp(2 * tile_band / band, 1.0, 128.0));
  const double by_gauss = pixels / tiles * (rough_bessel_order(band / parts / 2, depth) / 2 + 1);
  const bool only_sums = needs_positive_sums(observation);
  const double on_tile =
      only_sums ? by_gauss
                : std::min(by_gauss, rough_bessel_order(band / parts * pixels / tiles / 2, depth + 5));
  const double samples = square(tiles * parts * on_tile), values = sizes.rows * square(pixels);
  add_sampling_cost(sizes, false, cost);
  cost.add(camera_samples, samples);
  cost.add(camera_nodes,
           samples * (2 + sizes.rows) * (only_sums ? sizes.nodes * sizes.blocks : sizes.grid_nodes));
  cost.add(camera_values, values);
  // A tiny source's larger copies take three more tables.
  cost.hold(values * (sizes.radius < 1e-3 ? 4 : 1) + 2 * sizes.rows * square(on_tile) +
            parts * on_tile * pixels + 9 * sizes.rows * sizes.nodes * sizes.blocks);
}

Probabilities pixels_by_tiles(IncidentLight& incident, const PixelGrid& grid) {
  const bool only_sums = needs_positive_sums(incident);
  Moments source(incident.quadrature());
  if (!only_sums) source.regrid(incident.accuracy);
  ImagePlane image(std::move(source), incident.round_pupil().point_spread());
  image.extend(grid.pixel * static_cast<double>(std::max(grid.columns, grid.rows)) * 0.71);
  const auto tiles = [&](Index pixels) {
    return camera_tiles(pixels, grid.pixel, 2 * two_pi * incident.aperture.edge(), incident.accuracy,
                        only_sums);
  };
  const std::vector<Tile> along_x = tiles(grid.columns),
                          along_y = grid.rows == grid.columns ? along_x : tiles(grid.rows);
  Probabilities light(image.parameters(), grid.count());
  for (const Tile& up : along_y) {
    for (const Tile& across : along_x) add_tile(image, across, up, grid.columns, light);
  }
  return light;
}

}  // namespace subray
