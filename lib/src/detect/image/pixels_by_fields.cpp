// A camera's general route. An emitter's amplitude on the samples is E_x (W ∘ F) E_yᵀ, with W the pupil's
// effective weights, F the emitter's wave on their grid, and E the waves of the samples.
#include <map>

#include "base/cancel.hpp"
#include "detect/image/pixel_tiles.hpp"
#include "detect/image/pixels.hpp"
#include "pupil/grid_weights.hpp"
#include "pupil/image_amplitudes.hpp"

namespace subray {
namespace {

// Emitters at one depth, in one square of this side, share their weights, whose carrier has the square's
// middle.
double group_side(const Aperture& aperture, const PixelGrid& grid) {
  return std::max({grid.half_width(), grid.half_height(), 4 / aperture.edge()});
}

class CameraFields {
 public:
  CameraFields(const State& state, const Emitters& emitters, const PixelGrid& grid)
      : aperture_(state.aperture),
        emitters_(emitters),
        grid_(grid),
        only_sums_(needs_positive_sums(state)),
        along_x_(camera_tiles(aperture_, {grid.columns, 0, grid.pixel}, state.accuracy, only_sums_)),
        along_y_(camera_tiles(aperture_, {grid.rows, 0, grid.pixel}, state.accuracy, only_sums_)),
        light_(emitters.parameters(), grid.count()) {
    for (const Tile& tile : along_y_) heights_ = stacked(heights_, tile.nodes);
  }

  void add_group(const Carrier& carrier, const std::vector<Index>& group) {
    const SourceQuadrature& nodes = emitters_.nodes;
    const std::shared_ptr<const GridWeights> weights =
        grid_weights(aperture_, emitters_.aberration, emitters_.frequency[0], carrier,
                     grid_.half_width() + (nodes.x(group) - carrier.x).abs().maxCoeff(),
                     grid_.half_height() + (nodes.y(group) - carrier.y).abs().maxCoeff());
    const ComplexMatrix to_y = plane_waves(weights->v, heights_);
    for (const Tile& tile : along_x_) {
      const ComplexMatrix to_x = plane_waves(tile.nodes, weights->u);
      Matrix samples = Matrix::Zero(tile.nodes.size(), heights_.size() * light_.table.rows());
      for (const Index k : group) add_emitter(k, carrier, *weights, to_x, to_y, samples);
      add_pixels(tile, samples);
    }
  }

  Probabilities finish() {
    if (!only_sums_)
      light_.table.row(0) = light_.table.row(0).cwiseMax(least_pixel_light * light_.table.row(0).maxCoeff());
    return std::move(light_);
  }

 private:
  // `samples` has I and then each ∂I, side by side.
  void add_emitter(Index k, const Carrier& carrier, const GridWeights& grid, const ComplexMatrix& to_x,
                   const ComplexMatrix& to_y, Matrix& samples) const {
    const SourceQuadrature& nodes = emitters_.nodes;
    const ComplexMatrix wave =
        phase_factors(two_pi * (carrier.x - nodes.x[k]) * grid.u)
            .matrix()
            .lazyProduct(phase_factors(two_pi * (carrier.y - nodes.y[k]) * grid.v).matrix().transpose());
    const auto image = [&](const ComplexMatrix& weights) {
      return complex_product(complex_product(to_x, weights.cwiseProduct(wave)), to_y);
    };
    const ComplexMatrix field = image(grid.weights[0]);
    const Matrix intensity = nodes.weight[k] * field.cwiseAbs2();
    samples.leftCols(field.cols()) += intensity;
    for (Index mu = 0; mu < emitters_.parameters(); ++mu) {
      const NodeDerivative& motion = nodes.derivatives[mu];
      auto change = samples.middleCols((1 + mu) * field.cols(), field.cols());
      change += motion.log_derivative[k] * intensity;
      const ComplexMatrix& aberrated = grid.weights[1 + mu];
      if (motion.vx[k] == 0 && motion.vy[k] == 0 && motion.vz[k] == 0 && aberrated.size() == 0) continue;
      const Vector across = -pi * grid.u * (2 * motion.vx[k] + motion.vz[k] * grid.u),
                   up = -pi * grid.v * (2 * motion.vy[k] + motion.vz[k] * grid.v);
      ComplexMatrix weights =
          Complex(0, 1) *
          grid.weights[0].cwiseProduct(Matrix(across.replicate(1, up.size()).rowwise() + up.transpose()));
      if (aberrated.size() > 0) weights += aberrated;
      change += 2 * nodes.weight[k] * field.conjugate().cwiseProduct(image(weights)).real();
    }
  }

  void add_pixels(const Tile& across, const Matrix& samples) {
    const double area = square(grid_.pixel / static_cast<double>(pixel_parts(aperture_, grid_.pixel)));
    const Matrix strips = product(*across.integrals, samples);
    for (Index row = 0, first = 0; row < light_.table.rows(); ++row) {
      for (const Tile& up : along_y_) {
        add_tile_pixels(outer_product(strips.middleCols(first, up.nodes.size()), *up.integrals), area, across,
                        up, grid_.columns, light_.table.row(row));
        first += up.nodes.size();
      }
    }
  }

  const Aperture& aperture_;
  const Emitters& emitters_;
  PixelGrid grid_;
  bool only_sums_;
  std::vector<Tile> along_x_, along_y_;
  Array heights_;  // the samples of all tiles along y
  Probabilities light_;
};

}  // namespace

Probabilities pixels_by_fields(const State& state, const Emitters& emitters, const PixelGrid& grid) {
  const double side = group_side(state.aperture, grid);
  std::map<std::array<double, 3>, std::vector<Index>> groups;
  for (Index k = 0; k < emitters.size(); ++k)
    groups[{std::round(emitters.nodes.x[k] / side), std::round(emitters.nodes.y[k] / side),
            emitters.nodes.z[k]}]
        .push_back(k);
  CameraFields camera(state, emitters, grid);
  for (const auto& [place, group] : groups)
    camera.add_group({side * place[0], side * place[1], place[2], emitters.carrier(group[0]).strength},
                     group);
  return camera.finish();
}

Plan plan_pixels_by_fields(const Aperture& aperture, const PixelGrid& grid, double emitters, double rows) {
  const double half = std::max(grid.half_width(), grid.half_height()),
               nodes = as_double(grid_nodes(aperture, half + group_side(aperture, grid) / 4)),
               samples = as_double(grid_nodes(aperture, 2 * half));
  return Plan{Work{4 * square(samples), 4 * nodes * samples * (nodes + samples)} * (emitters * rows),
              (6 + rows) * square(samples) + 8 * square(nodes) + rows * as_double(grid.count())} +
         Plan::for_table({.values = 4 * nodes * square(nodes)}, (6 + 2 * rows) * square(nodes),
                         10'000 * nodes + 20 * square(nodes));
}

}  // namespace subray
