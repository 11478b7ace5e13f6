// The intensity holds no frequency above twice the pupil's radius. So a tile of small pixels is sampled once
// on a Chebyshev grid, and one matrix on each side turns the samples into integrals.
#include "detect/image/image_plane.hpp"
#include "detect/image/pixels.hpp"
#include "math/chebyshev.hpp"
#include "scene/source_mirrors.hpp"

namespace subray {
namespace {

constexpr Rate camera_samples{"camera_samples", 3.2e-08};
constexpr Rate camera_nodes{"camera_nodes", 9.2e-09};
constexpr Rate camera_values{"camera_values", 6.3e-09};

// Radians of the fastest wave across half a tile.
constexpr double tile_band = 120;
// Under it, every sample is summed over the source and every pixel over its own samples.
constexpr double least_tabled_tolerance = 1e-10;

// Along one axis.
struct Tile {
  Index first_pixel;
  Array nodes;
  std::shared_ptr<const Matrix> integrals;  // (pixel, node), for pixels of side 1
};

struct TileAxis {
  Index pixels, first;  // those before the first are left to a symmetry
  double pixel;
};

// The Gauss nodes of `count` pixels of side 1, from 0.
Array pixel_nodes(const Rule& rule, Index count) {
  const Index order = rule.nodes.size();
  Array nodes(count * order);
  for (Index i = 0; i < count; ++i)
    nodes.segment(i * order, order) = static_cast<double>(i) + (1 + rule.nodes) / 2;
  return nodes;
}

// From `samples` Chebyshev nodes, or from the Gauss nodes if that is 0.
Matrix pixel_integrals(const Rule& rule, Index count, Index samples) {
  const Index order = rule.nodes.size();
  Matrix integrals = Matrix::Zero(count, count * order);
  for (Index i = 0; i < count; ++i) integrals.row(i).segment(i * order, order) = rule.weights.transpose() / 2;
  if (samples == 0) return integrals;
  return product(integrals,
                 chebyshev_interpolation(pixel_nodes(rule, count), 0, static_cast<double>(count), samples));
}

// A large pixel is integrated in this many parts along each axis.
Index pixel_parts(const Aperture& aperture, double pixel) {
  return static_cast<Index>(std::max(1.0, std::ceil(two_pi * aperture.edge() * pixel / tile_band)));
}

// Of pixels across which the fastest wave runs through `band` radians. Sums have no use for long tiles, whose
// matrices would be mostly zeros.
double most_in_tile(double band, bool only_sums) {
  return std::clamp(2 * tile_band / band, 1.0, only_sums ? 16.0 : 128.0);
}

// `only_sums`: only sums of samples, for when a pixel may be far darker than its neighbours.
std::vector<Tile> camera_tiles(const Aperture& aperture, const TileAxis& axis, double accuracy,
                               bool only_sums) {
  const double band = 2 * two_pi * aperture.edge();
  const Index parts = pixel_parts(aperture, axis.pixel);
  const double part = axis.pixel / static_cast<double>(parts);
  const Rule& rule = gauss_legendre(resolving_degree(band * part / 2, accuracy) / 2 + 1);
  const Index order = rule.nodes.size(), pixels = axis.pixels - axis.first,
              most = static_cast<Index>(most_in_tile(band * axis.pixel, only_sums));
  const Index tiles = (pixels + most - 1) / most, step = (pixels + tiles - 1) / tiles;
  std::vector<Tile> result;
  for (Index first = axis.first; first < axis.pixels; first += step) {
    const Index count = std::min(step, axis.pixels - first);
    Index samples = resolving_degree(band * part * static_cast<double>(count) / 2, accuracy / 100) + 1;
    if (only_sums || samples >= count * order) samples = 0;
    const Array nodes =
        samples > 0 ? chebyshev_nodes(0, static_cast<double>(count), samples) : pixel_nodes(rule, count);
    const auto integrals = aperture.remembered<Matrix>(
        "pixel integrals",
        {static_cast<double>(order), static_cast<double>(count), static_cast<double>(samples)},
        [&] { return pixel_integrals(rule, count, samples); });
    for (Index piece = 0; piece < parts; ++piece) {
      const double low = axis.pixel * (static_cast<double>(first) - static_cast<double>(axis.pixels) / 2) +
                         part * static_cast<double>(piece);
      result.push_back({first, low + part * nodes, integrals});
    }
  }
  return result;
}

bool needs_positive_sums(const Observation& observation) {
  return (observation.has_round_pupil() && observation.round_pupil().shape().waist < 0.6) ||
         observation.tolerance < least_tabled_tolerance;
}

// The source in its own frame, with derivatives for the instrument's shifts.
struct OwnView {
  explicit OwnView(const IncidentLight& incident);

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

OwnView::OwnView(const IncidentLight& incident)
    : nodes(incident.source.quadrature(incident.accuracy, 2 * incident.graded_order)),
      placement(placement_of(incident)),
      symmetry(image_symmetry(all_mirrors(nodes), placement)) {
  nodes.unfold(both_mirrors);
  for (size_t mu = 0; mu < nodes.derivatives.size(); ++mu) {
    if (is_shift(incident.source.parameters[mu]))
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
    const Matrix pixels = outer_product(strips.middleCols(row * high, high), *up.integrals);
    for (Index j = 0; j < pixels.cols(); ++j)
      light.table.row(row).segment((up.first_pixel + j) * columns + across.first_pixel, pixels.rows()) +=
          area * pixels.col(j).transpose();
  }
}

// Fills in the pixels before the first of each axis.
void add_mirror_images(const OwnView& view, const TileAxis& across, const TileAxis& up,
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

void add_tile_cost(const Observation& observation, const PixelGrid& grid, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const double edge = observation.aperture.edge(), band = 2 * two_pi * edge * grid.pixel,
               depth = 8 - std::log(observation.tolerance), parts = std::ceil(band / 2 / tile_band);
  const bool only_sums = needs_positive_sums(observation);
  // As in camera_tiles: the samples of one tile, and of all.
  const auto samples_along = [&](const TileAxis& axis) {
    const auto pixels = static_cast<double>(axis.pixels - axis.first);
    const double tiles = std::ceil(pixels / most_in_tile(band, only_sums)),
                 by_gauss = pixels / tiles * (rough_bessel_order(band / parts / 2, depth) / 2 + 1),
                 on_tile = only_sums ? by_gauss
                                     : std::min(by_gauss, rough_bessel_order(
                                                              band / parts * pixels / tiles / 2, depth + 5));
    return std::pair(on_tile, tiles * parts * on_tile);
  };
  const auto [across, up] = tile_axes(
      grid, image_symmetry(sizes.traits.mirrors | cost.formula_mirrors | (sizes.flat ? mirror_y : 0),
                           placement_of(observation)));
  const auto [wide, along_x] = samples_along(across);
  const auto [high, along_y] = samples_along(up);
  const ImageWork work =
      tile_demand(observation, grid, std::exp(-depth), along_x * along_y)
          .work(sizes.radius, edge, only_sums ? sizes.nodes * sizes.blocks : sizes.grid_nodes, sizes.rows);
  const double values = sizes.rows * static_cast<double>(grid.count());
  add_sampling_cost(sizes, false, cost);
  cost.add(camera_samples, along_x * along_y);
  cost.add(camera_nodes, work.nodes);
  cost.add(camera_values, values);
  // A tiny source's larger copies take three more tables.
  cost.hold(values * (sizes.radius < 1e-3 ? 4 : 1) + (4 + 2 * sizes.rows) * wide * high + work.values +
            9 * sizes.rows * sizes.nodes * sizes.blocks);
}

Probabilities pixels_by_tiles(IncidentLight& incident, const PixelGrid& grid) {
  const OwnView view(incident);
  const auto [across, up] = tile_axes(grid, view.symmetry);
  const bool only_sums = needs_positive_sums(incident);
  const std::vector<Tile> along_x = camera_tiles(incident.aperture, across, incident.accuracy, only_sums),
                          along_y = camera_tiles(incident.aperture, up, incident.accuracy, only_sums);
  const auto samples_of = [](const std::vector<Tile>& tiles) {
    return static_cast<double>(std::ssize(tiles) * tiles[0].nodes.size());
  };
  const ImageDemand demand =
      tile_demand(incident, grid, incident.accuracy, samples_of(along_x) * samples_of(along_y));
  PointSpread spread = incident.round_pupil().point_spread();
  ImagePlane image(Moments(view.nodes), spread, demand);
  image.extend(demand.reach);
  const double area = square(grid.pixel / static_cast<double>(pixel_parts(incident.aperture, grid.pixel)));
  Probabilities light(image.parameters(), grid.count());
  for (const Tile& of_y : along_y) {
    for (const Tile& of_x : along_x) add_tile(image, view.placement, of_x, of_y, area, grid.columns, light);
  }
  add_mirror_images(view, across, up, light);
  return light;
}

}  // namespace subray
