// A pixel's integral of each wave of the image is a sinc.
#include "detect/image/image_spectrum.hpp"
#include "detect/image/pixels.hpp"

namespace subray {
namespace {

constexpr double window_accuracy = 1e-15;

// The pixels of one axis. Those on its two sides share their cosines, and their sines but for the sign.
class PixelAxis {
 public:
  PixelAxis(const Aperture& aperture, const ImageAxis& axis, Index count, double pixel) : count_(count) {
    waves_ = aperture.table<Matrix>(
        "pixel waves", {static_cast<double>(count), pixel, axis.period, static_cast<double>(axis.highest)},
        [&] {
          const Index half = (count + 1) / 2;
          const Array steps = Array::LinSpaced(half, 0, static_cast<double>(half - 1)).round();
          return axis.waves(pixel * (steps + (count % 2 == 0 ? 0.5 : 0)), pixel);
        });
  }

  // From (wave, k) to (k, pixel).
  Matrix integrated(const Matrix& series) const {
    const Index harmonics = waves_->cols() / 2, half = waves_->rows();
    Matrix even(series.cols(), half), odd(series.cols(), half), pixels(series.cols(), count_);
    multiply(series.topRows(harmonics), Side::transposed, waves_->leftCols(harmonics), Side::transposed,
             even);
    multiply(series.bottomRows(harmonics), Side::transposed, waves_->rightCols(harmonics), Side::transposed,
             odd);
    pixels.leftCols(half) = (even - odd).rowwise().reverse();
    pixels.rightCols(half) = even + odd;
    return pixels;
  }

 private:
  Index count_;
  std::shared_ptr<const Matrix> waves_;
};

}  // namespace

Probabilities pixels_by_spectrum(const Aperture& aperture, const Emitters& emitters, const PixelGrid& grid) {
  const SourceQuadrature& nodes = emitters.nodes;
  const auto [width, height] = aperture.widths();
  const ImageAxis across(grid.half_width() + nodes.x.abs().maxCoeff(), width, window_accuracy);
  const ImageAxis up(grid.half_height() + nodes.y.abs().maxCoeff(), height, window_accuracy);
  const ImageSpectrum image = image_spectrum(aperture, emitters, across, up);
  const PixelAxis columns(aperture, across, grid.columns, grid.pixel),
      rows(aperture, up, grid.rows, grid.pixel);
  Probabilities light(std::ssize(nodes.derivatives), grid.count());
  for (Index part = 0; part <= light.parameters; ++part)
    light.table.row(part) = rows.integrated(columns.integrated(image.parts[part])).reshaped().transpose();
  const double peak = std::min(1.0, image.ceiling() * square(grid.pixel));
  light.table.row(0) = light.table.row(0).cwiseMax(least_pixel_light * peak);
  return light;
}

Plan plan_pixels_by_spectrum(const Aperture& aperture, const PixelGrid& grid, double emitters, double rows,
                             double reach) {
  const double waves = ImageAxis::wave_count(std::max(grid.half_width(), grid.half_height()) + reach,
                                             2 * aperture.edge(), window_accuracy);
  if (waves > 2 * max_harmonic) return {{.products = infinity}};
  Plan plan = plan_image_spectrum(aperture, waves, emitters, rows, reach);
  // The transfer function is kept, but a new depth needs a new one, so some of its work counts too.
  plan.work.products += square(waves) * (rows * as_double(std::max(grid.columns, grid.rows)) + 10 * waves);
  plan.held += rows * as_double(grid.count());
  return plan;
}

}  // namespace subray
