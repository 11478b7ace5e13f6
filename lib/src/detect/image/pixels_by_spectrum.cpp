// A pixel's integral of each wave of the image is a sinc.
#include "detect/image/image_spectrum.hpp"
#include "detect/image/pixels.hpp"

namespace subray {
namespace {

constexpr double window_accuracy = 1e-15;
// Of the brightest pixel. It keeps a dark one above the rounding of the series.
constexpr double least_light = 4e-15;

constexpr Rate spectrum_products{"spectrum_products", 1.1e-10};
constexpr Rate spectrum_transfers{"spectrum_transfers", 5.5e-09};

// The pixels of one axis. Those on its two sides share their cosines, and their sines but for the sign.
class PixelAxis {
 public:
  PixelAxis(const Aperture& aperture, const ImageAxis& axis, Index count, double pixel) : count_(count) {
    waves_ = aperture.remembered<Matrix>(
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

Probabilities pixels_by_spectrum(IncidentLight& incident, const PixelGrid& grid) {
  const SourceQuadrature& nodes = incident.quadrature();
  const auto [width, height] = incident.aperture.widths();
  const ImageAxis across(grid.pixel * static_cast<double>(grid.columns) / 2 + nodes.x.abs().maxCoeff(), width,
                         window_accuracy);
  const ImageAxis up(grid.pixel * static_cast<double>(grid.rows) / 2 + nodes.y.abs().maxCoeff(), height,
                     window_accuracy);
  const ImageSpectrum image = image_spectrum(incident, nodes, across, up);
  const PixelAxis columns(incident.aperture, across, grid.columns, grid.pixel),
      rows(incident.aperture, up, grid.rows, grid.pixel);
  Probabilities light(std::ssize(nodes.derivatives), grid.count());
  for (Index part = 0; part <= light.parameters; ++part)
    light.table.row(part) = rows.integrated(columns.integrated(image.parts[part])).reshaped().transpose();
  const double peak = std::min(1.0, image.ceiling() * square(grid.pixel));
  light.table.row(0) = light.table.row(0).cwiseMax(least_light * peak);
  return light;
}

void add_spectrum_cost(const Observation& observation, const PixelGrid& grid, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const auto pixels = static_cast<double>(std::max(grid.columns, grid.rows));
  const double harmonics =
      rough_harmonics(grid.pixel * pixels / 2 + sizes.radius + observation.placement.offset(),
                      2 * observation.aperture.edge());
  add_sampling_cost(sizes, false, cost);
  cost.add(spectrum_products, sizes.rows * square(harmonics) *
                                      (3 * std::min(sizes.nodes * sizes.blocks,
                                                    rough_bessel_order(3 * two_pi * sizes.radius, 37)) +
                                       pixels + (observation.phased() ? 20 * harmonics : 40)) +
                                  sizes.rows * sizes.nodes * sizes.blocks * 3 *
                                      square(rough_bessel_order(3 * two_pi * sizes.radius, 37)) / 8);
  // A round pupil's transfer function comes from its table. Any other is summed over the pupil and kept, but
  // a phase may be new at each point.
  if (observation.aperture.as_round() == nullptr)
    cost.add(spectrum_transfers, cost.new_pupils * harmonics * square(harmonics));
  cost.hold((12 + 6 * sizes.rows) * square(harmonics) + 2 * sizes.rows * square(pixels));
}

}  // namespace subray
