#include "optics/sky_image.hpp"

#include "math/band_limited.hpp"
#include "math/chebyshev.hpp"
#include "pupil/image_amplitudes.hpp"

namespace subray {
namespace {

// The sky is a background, so its own error enters the information no more than in proportion.
double sky_accuracy(const OpticalTrain& train) { return std::max(train.traits().error / 5, 1e-12); }

// On Chebyshev nodes along x and y. An amplitude has half the band of an intensity, so each line of constant
// y takes half as many waves as there are lines.
Matrix sampled_sky(const OpticalTrain& train, double frequency, double half_width, double half_height) {
  const PupilPlane& plane = train.plane();
  // Masks alone leave the sky even.
  if (train.traits().keeps.on_one_opening)
    return Matrix::Constant(
        1, 1, train.on_open_area(frequency, {ComplexMatrix::Ones(1, plane.size())}).squaredNorm());
  const double band = two_pi * plane.radius, accuracy = sky_accuracy(train);
  const auto nodes = [&](double half) {
    return chebyshev_nodes(-half, half, band_limited_degree(half, 2 * band, accuracy) + 1);
  };
  const Array x = nodes(half_width);
  const BandLimitedSamples across(half_width, band, accuracy), up(half_height, 2 * band, accuracy);
  const Matrix to_x = across.interpolation(x);
  const ComplexMatrix waves = plane_waves(-across.places(), plane.u);
  Matrix lines(x.size(), up.places().size());
  for (Index line = 0; line < lines.cols(); ++line) {
    const ComplexMatrix back = train.on_open_area(
        frequency, {waves * phase_factors(-two_pi * up.places()[line] * plane.v).matrix().asDiagonal()});
    const Matrix overlaps = complex_outer_product(back, back).real();
    lines.col(line) = product(to_x, overlaps).cwiseProduct(to_x).rowwise().sum();
  }
  return outer_product(lines, up.interpolation(nodes(half_height)));
}

}  // namespace

Matrix sky_image(const State& state, double half_width, double half_height, const Array& x, const Array& y) {
  std::vector<double> numbers = sky_numbers(state);
  numbers.insert(numbers.end(), {half_width, half_height});
  const auto samples = state.aperture.table<Matrix>("sky image", std::move(numbers), [&] {
    return sampled_sky(*sky_train(state, camera_demand(half_width, half_height)),
                       state.source.point[frequency_key], half_width, half_height);
  });
  return outer_product(
      product(chebyshev_interpolation(x, -half_width, half_width, samples->rows()), *samples),
      chebyshev_interpolation(y, -half_height, half_height, samples->cols()));
}

Plan plan_sky_image(const State& state, double half_width, double half_height) {
  const std::shared_ptr<const OpticalTrain> made = sky_train(state, camera_demand(half_width, half_height));
  const OpticalTrain& train = *made;
  const double nodes = train.node_count();
  if (train.traits().keeps.on_one_opening) return {train.work_per_field(), 8 * nodes};
  const double margin = -std::log(sky_accuracy(train)) / 2,
               waves = 4 * half_width * train.plane().radius + margin,
               lines = 8 * half_height * train.plane().radius + margin;
  return Plan::for_table((train.work_per_field() + Work{2 * nodes, 4 * nodes * waves}) * (waves * lines),
                         4 * square(lines) + train.bytes() / 8, 12 * waves * nodes);
}

}  // namespace subray
