// Square pixels, each counting the light that falls on its area. Light that misses is lost.
//
// The intensity holds no frequency above twice the pupil's radius. So a tile of small pixels is sampled once
// on a Chebyshev grid, and one matrix on each side turns the samples into integrals.
#include "base/errors.hpp"
#include "fisher/measurement.hpp"
#include "math/chebyshev.hpp"
#include "optics/image_plane.hpp"

namespace subray {
namespace {

// Radians of the fastest wave across half a tile.
constexpr double tile_band = 120;

// Along one axis.
struct Tile {
  Index first_pixel;
  Array nodes;
  Matrix integrals;  // (pixel, node)
};

// `positive`: only sums of samples, for when a pixel may be far darker than its neighbours.
std::vector<Tile> camera_tiles(Index pixels, double pixel, double band, double accuracy, bool positive) {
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
          !positive && fewer < tile.nodes.size()) {
        tile = {first, chebyshev_nodes(low, high, fewer),
                product(tile.integrals, chebyshev_interpolation(tile.nodes, low, high, fewer))};
      }
      result.push_back(std::move(tile));
    }
  }
  return result;
}

class Camera final : public Counter {
 public:
  explicit Camera(Index pixels) : pixels_(pixels) {}

  Workload workload() const override { return {.pixels = pixels_, .outcomes = pixels_ * pixels_}; }
  bool counts_all_light() const override { return false; }

  // Row by row from the bottom.
  Light outcomes(Scene& scene) const override {
    const bool positive = scene.pupil.shape().waist < 0.6 || scene.tolerance < 1e-10;
    Moments source(scene.cloud());
    if (!positive) source.regrid(scene.accuracy);
    ImagePlane image(std::move(source), scene.pupil.point_spread());
    image.extend(scene.detectors.pixel * static_cast<double>(pixels_) * 0.71);
    const std::vector<Tile> tiles = camera_tiles(pixels_, scene.detectors.pixel,
                                                 2 * two_pi * scene.pupil.edge(), scene.accuracy, positive);

    Light light(image.parameters(), pixels_ * pixels_);
    for (const Tile& up : tiles) {
      for (const Tile& across : tiles) add_tile(image, across, up, light);
    }
    light.table.row(0).array() += scene.detectors.background;
    return light;
  }

 private:
  void add_tile(ImagePlane& image, const Tile& across, const Tile& up, Light& light) const {
    const Index rows = light.table.rows();
    Matrix samples(rows * across.nodes.size(), up.nodes.size());
    for (Index j = 0; j < up.nodes.size(); ++j) {
      for (Index i = 0; i < across.nodes.size(); ++i)
        image.intensity(across.nodes[i], up.nodes[j], &samples(rows * i, j));
    }
    const Matrix strips = outer_product(samples, up.integrals);
    for (Index j = 0; j < strips.cols(); ++j) {
      multiply(Eigen::Map<const Matrix>(&strips(0, j), rows, across.nodes.size()), Side::plain,
               across.integrals, Side::transposed,
               light.table.middleCols((up.first_pixel + j) * pixels_ + across.first_pixel,
                                      across.integrals.rows()),
               1, 1);
    }
  }

  Index pixels_;
};

}  // namespace

MeasurementPointer make_camera(std::optional<std::string_view> argument, const MeasurementInput& input) {
  if (argument) throw InputError("camera takes nothing after a colon; give pixel and pixels as keys");
  if (input.pixels == 0)
    throw InputError("a camera needs the keys pixel (the side of one) and pixels (how many along a side)");
  return std::make_shared<Camera>(input.pixels);
}

}  // namespace subray
