// A camera's shortcut for a round pupil without a phase: the image is summed from the table of its
// point-spread function, and mirrors spare up to three quarters of the pixels.
#include "detect/image/image_plane.hpp"
#include "detect/image/pixel_tiles.hpp"
#include "detect/image/pixels.hpp"
#include "math/chebyshev.hpp"
#include "scene/source_mirrors.hpp"

namespace subray {
namespace {

// The source in its own frame, with derivatives for the instrument's shifts.
struct SourceFrameView {
  explicit SourceFrameView(const State& state);

  SourceQuadrature nodes;
  Placement placement;
  Symmetry symmetry;  // of its image on the camera
};

// A round source is not turned.
Placement placement_of(const Observation& observation) {
  Placement placement = observation.placement;
  if (observation.source.symmetry().round) placement.angle = 0;
  return placement;
}

Symmetry image_symmetry(Mirrors mirrors, const Placement& placement) {
  const Mirrors on_axes = (placement.x0 == 0 ? mirror_x : 0) | (placement.y0 == 0 ? mirror_y : 0);
  return {.mirrors = placement.angle == 0 ? mirrors & on_axes : 0,
          .inversion = (mirrors & on_axes) == both_mirrors};
}

SourceFrameView::SourceFrameView(const State& state)
    : nodes(state.source.quadrature(state.accuracy, 2 * state.graded_order)),
      placement(placement_of(state)),
      symmetry(image_symmetry(all_mirrors(nodes), placement)) {
  nodes.unfold(both_mirrors);
  for (size_t mu = 0; mu < nodes.derivatives.size(); ++mu) {
    if (is_shift(state.source.parameters[mu]))
      rotate(nodes.derivatives[mu].vx, nodes.derivatives[mu].vy, std::cos(placement.angle),
             -std::sin(placement.angle));
  }
}

std::pair<TileAxis, TileAxis> tile_axes(const PixelGrid& grid, const Symmetry& symmetry) {
  return {
      {grid.columns, (symmetry.mirrors & mirror_x) != 0 ? grid.columns / 2 : 0, grid.pixel},
      {grid.rows, (symmetry.mirrors & mirror_y) != 0 || symmetry.inversion ? grid.rows / 2 : 0, grid.pixel}};
}

ImageDemand tile_demand(const Observation& observation, const PixelGrid& grid, double accuracy,
                        double samples) {
  const double reach = grid.pixel * std::hypot(grid.columns, grid.rows) / 2 + observation.placement.offset();
  return {.accuracy = observation.tolerance < least_tabled_tolerance ? 0 : accuracy,
          .places = samples / reach,
          .reach = reach,
          .round = observation.source.round(),
          .scattered = true,
          .regrids = !needs_positive_sums(observation)};
}

double sample_count(const std::vector<Tile>& tiles) {
  return as_double(std::ssize(tiles) * tiles[0].nodes.size());
}

struct TiledCamera {
  TiledCamera(const State& state, const PixelGrid& grid)
      : view(state),
        axes(tile_axes(grid, view.symmetry)),
        along_x(camera_tiles(state.aperture, axes.first, state.accuracy, needs_positive_sums(state))),
        along_y(camera_tiles(state.aperture, axes.second, state.accuracy, needs_positive_sums(state))),
        demand(tile_demand(state, grid, state.accuracy, sample_count(along_x) * sample_count(along_y))) {}

  SourceFrameView view;
  std::pair<TileAxis, TileAxis> axes;
  std::vector<Tile> along_x, along_y;
  ImageDemand demand;
};

// `area`: of one part of a pixel.
void add_tile(ImagePlane& image, const Placement& placement, const Tile& across, const Tile& up, double area,
              Index columns, Probabilities& light) {
  const double cosine = std::cos(placement.angle), sine = std::sin(placement.angle);
  const Index wide = across.nodes.size(), high = up.nodes.size();
  const Array from_source = across.nodes - placement.x0;
  Array x(wide * high), y(wide * high);
  for (Index j = 0; j < high; ++j) {
    x.segment(j * wide, wide) = cosine * from_source + sine * (up.nodes[j] - placement.y0);
    y.segment(j * wide, wide) = cosine * (up.nodes[j] - placement.y0) - sine * from_source;
  }
  Matrix samples;
  image.at_places(x, y, samples);
  const Matrix strips =
      product(*across.integrals, Eigen::Map<const Matrix>(samples.data(), wide, high * samples.cols()));
  for (Index row = 0; row < samples.cols(); ++row) {
    add_tile_pixels(outer_product(strips.middleCols(row * high, high), *up.integrals), area, across, up,
                    columns, light.table.row(row));
  }
}

// Fills in the pixels before the first of each axis.
void add_mirror_images(const SourceFrameView& view, const TileAxis& across, const TileAxis& up,
                       Probabilities& light) {
  const auto signs_in = [&](Mirrors image) {
    Vector signs = Vector::Ones(light.table.rows());
    for (Index mu = 0; mu < light.parameters; ++mu)
      signs[1 + mu] = mirror_sign(view.nodes.derivatives[mu].parity, image);
    return signs;
  };
  const auto line = [&](Index row) { return light.table.middleCols(row * across.pixels, across.pixels); };
  const bool upright = (view.symmetry.mirrors & mirror_y) != 0;
  const Vector sideways = signs_in(mirror_x), downwards = signs_in(upright ? mirror_y : both_mirrors);
  for (Index row = up.first; row < up.pixels; ++row)
    line(row).leftCols(across.first) =
        sideways.asDiagonal() * line(row).rightCols(across.first).rowwise().reverse();
  for (Index row = 0; row < up.first; ++row) {
    line(row) = downwards.asDiagonal() * line(up.pixels - 1 - row);
    if (!upright) line(row).rowwise().reverseInPlace();
  }
}

}  // namespace

// The spectrum is about twice as quick for an extended source whose image has no symmetry to spare samples.
bool suits_tiles(const Observation& observation, const PixelGrid& grid, double accuracy) {
  if (!observation.has_round_pupil()) return false;
  const Source& source = observation.source;
  const double radius = source.max_radius(),
               reach = grid.pixel * static_cast<double>(std::max(grid.columns, grid.rows)) / 2 + radius +
                       observation.placement.offset();
  const bool needs_dark_pixels = needs_positive_sums(observation) || accuracy < 2e-14 || radius < 0.02;
  return needs_dark_pixels || reach < 3 || reach > 40 || source.round() ||
         !source.shape.has_area(source.point) ||
         image_symmetry(source.symmetry().mirrors, observation.placement).mirrors == both_mirrors;
}

Plan plan_pixels_by_tiles(State& state, const PixelGrid& grid) {
  const TiledCamera camera(state, grid);
  const Moments moments(camera.view.nodes);
  const double rows = table_rows(state.source),
               tile = as_double(camera.along_x[0].nodes.size() * camera.along_y[0].nodes.size());
  Plan plan = camera.demand.plan_image(moments, state.aperture.edge());
  plan.work.values += 20 * camera.demand.places * camera.demand.reach + 4 * rows * as_double(grid.count());
  plan.held += (4 + 2 * rows) * tile;
  return plan;
}

Probabilities pixels_by_tiles(State& state, const PixelGrid& grid) {
  const auto [view, axes, along_x, along_y, demand] = TiledCamera(state, grid);
  PointSpread spread = state.round_pupil().point_spread();
  ImagePlane image(Moments(view.nodes), spread, demand);
  image.extend(demand.reach);
  const double area = square(grid.pixel / static_cast<double>(pixel_parts(state.aperture, grid.pixel)));
  Probabilities light(image.parameters(), grid.count());
  for (const Tile& of_y : along_y) {
    for (const Tile& of_x : along_x) add_tile(image, view.placement, of_x, of_y, area, grid.columns, light);
  }
  add_mirror_images(view, axes.first, axes.second, light);
  return light;
}

}  // namespace subray
