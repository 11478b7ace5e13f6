// A grid's shape, and the checks that it makes sense and keeps to the limits.
#include <fmt/format.h>

#include <algorithm>

#include "config/grid_reader.hpp"

namespace subray {
namespace {

// Enough to see a formula's trend, and quick.
constexpr int64_t max_checked_shapes = 64;

// The values of the axes that reshape the source: all of them if they are few, and otherwise a spread with
// both ends.
std::vector<ParameterSet> shapes_to_check(const Grid& grid) {
  std::vector<ParameterSet> points{grid.extreme()};
  for (const Axis& axis : grid.axes) {
    if (axis.key->stage != Stage::source || !reshapes(axis.key) || std::ssize(points) > max_checked_shapes)
      continue;
    const int64_t count =
        std::min(axis.values.count(), std::max<int64_t>(2, max_checked_shapes / std::ssize(points)));
    std::vector<ParameterSet> product;
    for (int64_t i = 0; i < count; ++i) {
      for (ParameterSet point : points) {
        axis.set(point, axis.values[count > 1 ? i * (axis.values.count() - 1) / (count - 1) : 0]);
        product.push_back(std::move(point));
      }
    }
    points = std::move(product);
  }
  return points;
}

const Setting& setting_or_shape(const Settings& settings, std::string_view key) {
  for (const std::string_view name : {key, size_key.name}) {
    if (const auto found = settings.all().find(name); found != settings.all().end()) return found->second;
  }
  return *settings.find(shape_key);
}

}  // namespace

void read_source(Grid& grid, const Settings& settings) {
  grid.problem.shape = grid.kind->make(settings);
  grid.problem.light = {Spectrum::read(settings), static_cast<int>(settings.whole_number(channels_key))};
  const Shape& shape = *grid.problem.shape;
  for (const ParameterSet& point :
       shape.traits().formula || shape.traits().scene ? shapes_to_check(grid) : std::vector{grid.extreme()}) {
    // One key at a time, so that the right one is named.
    const ParameterSet centred = point.with(x0_key, 0).with(y0_key, 0);
    for (const Key* key : {&size_key, &x0_key, &y0_key}) {
      setting_or_shape(settings, key->name).blame([&] {
        check_extent(*grid.kind, shape, centred.with(*key, point[*key]));
      });
    }
  }
}

void check_spectra(const Grid& grid) {
  const Problem& problem = grid.problem;
  ParameterSet widest = grid.base.with(bandwidth_key, grid.extreme()[bandwidth_key]);
  if (!problem.light.has_band(widest)) return;
  const Axis* wavelengths = grid.find_axis(wavelength_key);
  for (const bool longest : {false, true}) {
    if (wavelengths != nullptr)
      widest.set(wavelength_key, longest ? wavelengths->values.most() : wavelengths->values.least());
    const Band band(problem.light, *problem.shape, widest, {}, true);
  }
}

// A formula that is wrong only for some values fails just those points.
void check_formulas(const Grid& grid, const Settings& settings) {
  const Shape& shape = *grid.problem.shape;
  if (!shape.traits().formula && !shape.traits().scene) return;
  std::optional<InvalidSource> fault;
  for (ParameterSet point : shapes_to_check(grid)) {
    // A rough quadrature of a small copy visits the whole shape, and quickly.
    point.set(size_key, 1e-3 / std::max(1e-100, shape.extent(point).max_radius));
    point.set(eccentricity_key, 0);
    try {
      const Source source(shape, point, grid.problem.parameters);
      source.round() ? source.rings(1e-3) : source.quadrature(1e-3);
      return;
    } catch (const InvalidSource& error) {
      if (!fault) fault = error;
    } catch (const PointError&) {
      return;
    }
  }
  if (fault && fault->key == nullptr) throw LocatedError(fault->what());
  if (fault) setting_or_shape(settings, fault->key).refuse(fault->what());
}

}  // namespace subray
