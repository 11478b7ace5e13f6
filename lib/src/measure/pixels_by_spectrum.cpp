// A pixel's integral of each wave of the image is a sinc.
#include "measure/pixels.hpp"
#include "state/image_spectrum.hpp"

namespace subray {
namespace {

constexpr double window_accuracy = 1e-15;
// Of the brightest pixel. It keeps a dark one above the rounding of the series.
constexpr double least_light = 4e-15;

constexpr Rate spectrum_products{"spectrum_products", 3e-10};

Array pixel_centres(Index count, double pixel) {
  const double half = static_cast<double>(count - 1) / 2;
  return pixel * (Array::LinSpaced(count, 0, 2 * half).round() - half);
}

}  // namespace

Probabilities pixels_by_spectrum(IncidentLight& incident, const PixelGrid& grid) {
  const SourceQuadrature& nodes = incident.quadrature();
  const auto [width, height] = incident.aperture.widths();
  const ImageAxis across(grid.pixel * static_cast<double>(grid.columns) / 2 + nodes.x.abs().maxCoeff(), width,
                         window_accuracy);
  const ImageAxis up(grid.pixel * static_cast<double>(grid.rows) / 2 + nodes.y.abs().maxCoeff(), height,
                     window_accuracy);
  const ImageSpectrum image = image_spectrum(incident, nodes, across, up);
  const ComplexMatrix along_x = across.waves(pixel_centres(grid.columns, grid.pixel), false, grid.pixel),
                      along_y = up.waves(pixel_centres(grid.rows, grid.pixel), true, grid.pixel);
  Probabilities light(std::ssize(nodes.derivatives), grid.count());
  for (Index part = 0; part <= light.parameters; ++part)
    light.table.row(part) = image.at(part, along_x, along_y).reshaped().transpose();
  const double peak = std::min(1.0, image.parts[0].cwiseAbs().sum() * square(grid.pixel));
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
  cost.add(spectrum_products,
           sizes.rows * square(harmonics) *
               (sizes.nodes * sizes.blocks + pixels + (observation.phased() ? 12 * harmonics : 20)));
  cost.hold((12 + 6 * sizes.rows) * square(harmonics) + 2 * sizes.rows * square(pixels));
}

}  // namespace subray
