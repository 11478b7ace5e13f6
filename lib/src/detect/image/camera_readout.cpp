#include "detect/image/camera_readout.hpp"

#include "detect/image/pixel_tiles.hpp"
#include "pupil/image_amplitudes.hpp"

namespace subray {
namespace {

std::shared_ptr<const WaveGrid> camera_grid(const OpticalTrain& train, double reach) {
  return cached<WaveGrid>({"camera grid", {train.numbers(0)[0], reach}}, [&] {
    return WaveGrid(train.plane(), two_pi * reach, std::min(train.count_error() / 10, 1e-7));
  });
}

}  // namespace

CameraSide::CameraSide(const State& state, Index pixels, double pixel) {
  // A stop that is wider than the pupil makes finer fringes.
  const double scale = std::max(1.0, optics_traits(state).radius / state.aperture.edge()),
               part = pixel / as_double(pixel_parts(state.aperture, scale * pixel));
  const std::vector<Tile> tiles = camera_tiles(
      state.aperture, {pixels, 0, scale * pixel},
      std::max(state.accuracy, std::min(state.tolerance, 1e-6) * 1e-6), needs_positive_sums(state));
  for (const Tile& tile : tiles) nodes = stacked(nodes, tile.nodes / scale);
  integrals.setZero(pixels, nodes.size());
  Index first = 0;
  for (const Tile& tile : tiles) {
    integrals.block(tile.first_pixel, first, tile.integrals->rows(), tile.nodes.size()) =
        part * *tile.integrals;
    first += tile.nodes.size();
  }
}

std::pair<double, double> bluest_field(const State& state, const PixelGrid& grid) {
  const ParameterSet& point = state.source.point;
  const auto widest = [&](double half) {
    return rounded_up(half / point[frequency_key] * bluest_frequency(point) * (1 + 1e-7), 32);
  };
  return {widest(grid.half_width()), widest(grid.half_height())};
}

CameraReadout::CameraReadout(const State& state, const OpticalTrain& train, const PixelGrid& grid,
                             double margin)
    : plane_(train.plane()),
      field_(bluest_field(state, grid)),
      grid_(camera_grid(train, std::max(field_.first, field_.second) + margin)),
      axes_(state, grid),
      to_x_(plane_waves(grid_->nodes(), axes_.x.nodes)),
      to_y_(plane_waves(grid_->nodes(), axes_.y.nodes)),
      parameters_(std::ssize(state.source.parameters)) {
  numbers = {-2, field_.first, field_.second, margin};
  amplitude_count = square(as_double(grid_->side()));
  products_per_field = grid_->products(plane_);
}

// The moments also hold light that misses the camera, of which there may be far more.
Vector CameraReadout::seen_norms(const ComplexMatrix& amplitudes) const {
  const auto to_places = [&](double half) {
    const Index count = 8 + grid_->side();
    return ComplexMatrix(std::sqrt(2 * half / as_double(count)) *
                         plane_waves(grid_->nodes(), Array::LinSpaced(count, -half, half)));
  };
  const ComplexMatrix to_x = to_places(field_.first), to_y = to_places(field_.second);
  Vector norms(amplitudes.rows());
  for (Index k = 0; k < norms.size(); ++k) norms[k] = image_of(amplitudes.row(k), to_x, to_y).norm();
  return norms;
}

void CameraReadout::add(const DetectedField& light) {
  const Index parts = 1 + std::ssize(light.moving);
  // Light that is exactly nulled leaves the limit of its information.
  const bool is_dark = light.field.part(0).isZero(0);
  if (is_dark && parts == 1) return;
  const auto rows = static_cast<size_t>(1 + parameters_ * (is_dark ? 1 + parameters_ : 1));
  if (samples_.size() < rows) samples_.resize(rows, Matrix::Zero(to_x_.cols(), to_y_.cols()));
  std::vector<ComplexMatrix> images(parts);
  const auto overlap = [&](Index one, Index other) {
    return images[one].conjugate().cwiseProduct(images[other]).real();
  };
  Matrix intensity = Matrix::Zero(to_x_.cols(), to_y_.cols());
  for (Index k = 0; k < light.field.nodes; ++k) {
    // A polariser leaves one component dark.
    if (light.field.table(Eigen::seqN(k, parts, light.field.nodes), Eigen::all).isZero(0)) continue;
    for (Index part = 0; part < parts; ++part)
      images[part] = image_of(light.field.part(part).row(k), to_x_, to_y_);
    intensity += images[0].cwiseAbs2();
    for (Index i = 1; i < parts; ++i) {
      const Index mu = light.moving[i - 1];
      samples_[1 + mu] += 2 * overlap(0, i);
      for (Index j = 1; is_dark && j < parts; ++j)
        samples_[1 + parameters_ * (1 + mu) + light.moving[j - 1]] += 4 * overlap(i, j);
    }
  }
  samples_[0] += intensity;
  for (Index mu = 0; mu < parameters_; ++mu) samples_[1 + mu] += 2 * light.growth[mu] * intensity;
}

Probabilities CameraReadout::finish(bool is_interpolated) const {
  Probabilities light(parameters_, axes_.x.integrals.rows() * axes_.y.integrals.rows(),
                      std::ssize(samples_) > 1 + parameters_);
  for (Index row = 0; row < std::ssize(samples_); ++row) light.table.row(row) = axes_.pixels(samples_[row]);
  if (is_interpolated)
    light.table.row(0) = light.table.row(0).cwiseMax(least_pixel_light * light.table.row(0).maxCoeff());
  return light;
}

Work CameraReadout::work_per_image() const {
  return {3 * sample_count(), 4 * as_double(grid_->side() * to_x_.cols() * (grid_->side() + to_y_.cols()))};
}

ComplexMatrix CameraReadout::image_of(const Eigen::RowVectorXcd& moments, const ComplexMatrix& to_x,
                                      const ComplexMatrix& to_y) const {
  return complex_product(complex_product(to_x.transpose(), moments.reshaped(grid_->side(), grid_->side())),
                         to_y);
}

}  // namespace subray
