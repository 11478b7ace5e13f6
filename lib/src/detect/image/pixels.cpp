#include "detect/image/pixels.hpp"

#include "detect/image/image_spectrum.hpp"
#include "pupil/grid_weights.hpp"

namespace subray {
namespace {

// The emitters within this distance of the axis along x and y, or else those beyond it.
std::vector<Index> emitters_within(const Emitters& emitters, double reach, bool inside) {
  std::vector<Index> chosen;
  for (Index k = 0; k < emitters.size(); ++k) {
    if ((std::max(std::abs(emitters.nodes.x[k]), std::abs(emitters.nodes.y[k])) <= reach) == inside)
      chosen.push_back(k);
  }
  return chosen;
}

// How far from the axis the spectrum should take the emitters. Negative if it should take none.
double spectrum_reach(const Aperture& aperture, const Emitters& emitters, const PixelGrid& grid) {
  Array reaches = emitters.nodes.x.abs().max(emitters.nodes.y.abs());
  std::ranges::sort(reaches);
  const auto rows = static_cast<double>(1 + emitters.parameters()), all = static_cast<double>(reaches.size());
  const double each = plan_pixels_by_fields(aperture, grid, 1, rows).work.products;
  double best = -1, least = all * each;
  for (Index k = 0; k < reaches.size(); ++k) {
    const auto near = static_cast<double>(k + 1);
    const double work =
        plan_pixels_by_spectrum(aperture, grid, near, rows, reaches[k]).work.products + (all - near) * each;
    if (work < least) std::tie(least, best) = std::pair(work, reaches[k]);
  }
  return best;
}

}  // namespace

Plan plan_pixels(State& state, const PixelGrid& grid) {
  const Aperture& aperture = state.aperture;
  const double rows = table_rows(state.source), nodes = as_double(state.quadrature().size());
  Plan plan = plan_sampling(state.source, nodes);
  if (suits_tiles(state, grid, state.accuracy)) {
    plan += plan_pixels_by_tiles(state, grid);
  } else {
    const Emitters emitters = state.emitters();
    const double reach = spectrum_reach(aperture, emitters, grid),
                 near = as_double(emitters_within(emitters, reach, true).size());
    plan += plan_pupil_sum(aperture, emitters,
                           std::max(grid.half_width(), grid.half_height()) + std::max(reach, 0.0) + 4);
    if (near > 0) plan += plan_pixels_by_spectrum(aperture, grid, near, rows, reach);
    if (near < nodes) {
      check_grid_nodes(grid_nodes(aperture, std::max(grid.half_width(), grid.half_height())));
      plan += plan_pixels_by_fields(aperture, grid, nodes - near, rows);
    }
  }
  // The larger copies of a tiny source take three more tables.
  plan.held += rows * as_double(grid.count()) * (state.source.max_radius() < 1e-3 ? 4 : 1);
  return plan;
}

Probabilities pixel_light(State& state, const PixelGrid& grid) {
  if (suits_tiles(state, grid, state.accuracy)) return pixels_by_tiles(state, grid);
  const Emitters emitters = state.emitters();
  const double reach = spectrum_reach(state.aperture, emitters, grid);
  const std::vector<Index> near = emitters_within(emitters, reach, true),
                           far = emitters_within(emitters, reach, false);
  if (near.empty()) return pixels_by_fields(state, emitters, grid);
  Probabilities light = pixels_by_spectrum(state.aperture, emitters.subset(near), grid);
  if (!far.empty()) light.table += pixels_by_fields(state, emitters.subset(far), grid).table;
  return light;
}

}  // namespace subray
