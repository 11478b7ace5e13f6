#include "grid/grid.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"

namespace subray {

std::string LengthUnit::of(const Key& key) const {
  switch (key.quantity) {
    case Quantity::length:
    case Quantity::named_length:
      return name;
    case Quantity::depth:
      return depth_name;
    case Quantity::angle:
    case Quantity::phase:
      return "rad";
    case Quantity::metres:
      return "m";
    default:
      return std::string(key.stored_unit);
  }
}

void Grid::set_axes(ParameterSet& point, const std::function<double(const Axis&)>& value) const {
  for (const bool units : {true, false}) {
    for (const Axis& axis : axes) {
      if (axis.key->sets_units == units) axis.set(point, value(axis));
    }
    if (units && unit.set_scales) unit.set_scales(point);
  }
}

void Grid::move(ParameterSet& point, int64_t index, double (AxisValues::*value)(int64_t) const) const {
  if (unit.varies) {
    set_axes(point, [&](const Axis& axis) {
      int64_t own = index;
      for (const Axis* later = &axes.back(); later != &axis; --later) own /= later->values.count();
      return (axis.values.*(axis.key->quantity == Quantity::metres ? &AxisValues::unrounded : value))(
          own % axis.values.count());
    });
    return;
  }
  for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis) {
    const int64_t count = axis->values.count();
    if (count == 1) continue;
    axis->set(point, (axis->values.*value)(index % count));
    index /= count;
  }
}

std::string Grid::describe(int64_t index) const {
  std::string text;
  for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis) {
    if (!axis->values.is_dimension()) continue;
    text.insert(0, fmt::format(", {} = {}", axis->name(), axis->values[index % axis->values.count()]));
    index /= axis->values.count();
  }
  return group + text;
}

ParameterSet Grid::extreme() const {
  ParameterSet point = base;
  set_axes(point, [](const Axis& axis) {
    const double least = axis.values.least(), most = axis.values.most();
    const bool shrinks_source = axis.key == &wavelength_key || axis.key == &psf_sigma_key;
    return std::abs(least) > std::abs(most) || shrinks_source ? least : most;
  });
  return point;
}

const Axis* Grid::find_axis(const Key& key) const {
  const auto axis = std::ranges::find(axes, &key, &Axis::key);
  return axis == axes.end() ? nullptr : &*axis;
}

const Key* Grid::find_parameter(const std::string& label) const {
  Keys known = problem.named->list();
  if (const auto named = std::ranges::find(known, label, &Key::name); named != known.end()) return *named;
  if (std::ranges::count(dropped_names, label) > 0) return nullptr;
  Keys built_in = source_keys();
  add_keys(built_in, {&z0_key, &polar_key, &azimuth_key, &wobble_key});
  std::erase_if(built_in, [](const Key* key) { return !key->estimable; });
  if (const Key* key = find_key(built_in, label)) return kind->takes(*key) ? key : nullptr;
  add_keys(known, built_in);
  throw InputError(unknown_word("parameter", label, key_names(known)));
}

const PhotonCounter& only_counter(const Grid& grid, std::string_view user) {
  const auto* counter =
      grid.problem.measurements.size() == 1 ? grid.problem.measurements[0]->as_counter() : nullptr;
  if (counter == nullptr)
    throw InputError(fmt::format(
        "measure: {} takes one sorter or camera: zernike:LIST, hermite:LIST, parity, modes:FILE.h5, "
        "openings, fields:FILE, total or camera, or one instrument of those",
        user));
  return *counter;
}

size_t Sweep::grid_of(int64_t point) const {
  return std::ranges::upper_bound(grids, point, {}, &Grid::first) - grids.begin() - 1;
}

}  // namespace subray
