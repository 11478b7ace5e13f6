#include "scene/shapes/component.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "keys/units.hpp"
#include "scene/shape_kind.hpp"
#include "scene/source.hpp"

namespace subray {
namespace {

constexpr Key flux_key{.name = "flux",
                       .kind = Key::Kind::number,
                       .help = "a component's light, relative to the others'",
                       .limits = {0, 1e100},
                       .fallback = 1};

// In λ/R. The information on a size is that of its limit, which a component of no size at all would hide.
constexpr double min_estimated_size = 1e-9;

// In the scene's own lengths. It is the same on the sky in all the colours of a band.
double least_size(const Sampling& sampling) {
  return min_estimated_size / std::max(sampling.band() / (2 * two_pi * sampling.point[frequency_key]), 1.0);
}

bool changes(const Jet& jet) { return (jet.tail(jet.size() - 1) != 0).any(); }

const ShapeKind& component_kind(const Setting& table) {
  for (const Setting& member : table.members()) {
    if (lower_case(member.value().key) != shape_key.name) continue;
    const ShapeKind& kind = *member.blame([&] { return &find_shape_kind(member.text()); });
    if (kind.made_of_parts)
      member.refuse("a scene cannot lie inside a scene; list its components in the outer one");
    return kind;
  }
  table.refuse("shape is missing; every component needs one, such as shape = \"point\"");
}

}  // namespace

Component::Component(const Setting& table, const Settings& outer) {
  const ShapeKind& kind = component_kind(table);
  for (const Setting& member : table.members()) {
    if (const Key* key = find_key(source_keys(), member.value().key); key != nullptr && !kind.takes(*key))
      member.refuse(fmt::format("does not apply to the shape {}", kind.name));
  }
  Keys known{&shape_key, &flux_key, &z0_key, &emitter_key, &polar_key, &azimuth_key, &wobble_key};
  add_keys(known, spectrum_keys());
  add_keys(known, kind.keys);
  std::erase_if(known, [](const Key* key) { return key->kind == Key::Kind::derived; });
  const Settings settings = outer.nested(table, known);
  if (const Setting* given = settings.find(spectrum_key);
      given != nullptr && outer.find(bandwidth_key) == nullptr)
    given->refuse("applies only with bandwidth");
  shape_ = kind.make(settings);
  spectrum_ = Spectrum::read(settings);
  emitter_ = OwnEmitter::read(settings, outer);
  Keys keys{&flux_key, &z0_key, &x0_key, &y0_key, &angle_key, &size_key, &eccentricity_key}, used;
  for (const Key* key : kind.keys) {
    if (key->kind == Key::Kind::axis) add_keys(keys, {key});
  }
  for (const Key* key : keys) numbers_.emplace_back(key, Number(settings, *key, used));
}

ParameterSet Component::checked_point(const ParameterSet& point) const {
  ParameterSet own = point.with(free_aspect_key, 0);
  for (const auto& [key, value] : numbers_) own.set(*key, value(point));
  return own;
}

ParameterSet Component::own_point(const ParameterSet& point) const {
  ParameterSet own = point.with(free_aspect_key, 0);
  for (const auto& [key, value] : numbers_) {
    const double found = value.unchecked(point);
    own.set(*key, std::isfinite(found) && key->limits.broken_rule(found).empty() ? found : key->fallback);
  }
  return own;
}

void Component::extend(Extent& extent, const ParameterSet& point) const {
  // Its lengths are in the grid's unit, whatever the colour.
  const ParameterSet own = own_point(point).with(length_scale_key, 1).with(frequency_key, 1);
  const Source source(*shape_, own);
  const Extent unit = shape_->extent(own);
  const double width = unit.half_width * source.scaling.a1(), height = unit.half_height * source.scaling.a2(),
               radius = source.max_radius();
  const double cosine = std::abs(std::cos(own[angle_key])), sine = std::abs(std::sin(own[angle_key]));
  extent.half_width =
      std::max(extent.half_width, std::abs(own[x0_key]) + std::min(radius, cosine * width + sine * height));
  extent.half_height =
      std::max(extent.half_height, std::abs(own[y0_key]) + std::min(radius, sine * width + cosine * height));
  extent.max_radius = std::max(extent.max_radius, Placement::of(own).offset() + radius);
  extent.part_radius = std::max(extent.part_radius, radius);
  const double depth = own[z0_key] * point[depth_scale_key];
  extent.depth = std::max(extent.depth, std::abs(depth) + unit.depth);
  extent.least_depth = std::min(extent.least_depth, depth + unit.least_depth);
}

bool Component::has_area(const ParameterSet& point) const {
  const ParameterSet own = own_point(point);
  return own[flux_key] > 0 && own[size_key] > 0 && shape_->has_area(own);
}

void Component::grow_to_least_size(ParameterSet& point, const Sampling& sampling) const {
  // A larger step would show in the other components, and needs a formula that is nearly flat.
  constexpr double max_step = 1e-6;
  const Jet size = number(size_place).jet(point, sampling.reshaping);
  const double lack = least_size(sampling) - size[0];
  for (Index mu = 1; mu < size.size() && lack > 0; ++mu) {
    if (lack > max_step * std::abs(size[mu])) continue;
    const Key& parameter = *sampling.reshaping[mu - 1];
    point.set(parameter, point[parameter] + lack / size[mu]);
    return;
  }
}

// It is sampled at the size that it has in the longer direction of the scene, and scaled back.
SourceQuadrature Component::own_quadrature(const Sampling& sampling, const std::vector<Jet>& jets) const {
  const double scale = std::max(sampling.band() / (2 * two_pi), 1e-100);
  ParameterSet own = sampling.point.with(free_aspect_key, 0);
  Parameters parameters = shape_->traits().formula ? sampling.reshaping : Parameters();
  const size_t direct = parameters.size();
  std::vector<size_t> places;
  for (size_t place = angle_place; place < numbers_.size(); ++place) {
    own.set(*numbers_[place].first, jets[place][0]);
    if (!changes(jets[place])) continue;
    parameters.push_back(numbers_[place].first);
    places.push_back(place);
  }
  own.set(size_key, scale * std::max(own[size_key], parameters.empty() ? 0 : least_size(sampling)));
  own.set(length_scale_key, scale / own[frequency_key]);
  SourceQuadrature nodes =
      Source(*shape_, own, parameters).quadrature(sampling.accuracy, sampling.extra_degree);
  if (jets[angle_place][0] != 0 || changes(jets[angle_place])) nodes.unfold(both_mirrors);
  nodes.x /= scale;
  nodes.y /= scale;

  NodeDerivative still = NodeDerivative::still(nodes.size());
  still.vz.setZero(nodes.z.size());
  std::vector<NodeDerivative> chained(sampling.reshaping.size(), still);
  for (size_t i = 0; i < parameters.size(); ++i) {
    const NodeDerivative& part = nodes.derivatives[i];
    const double length = parameters[i] == &size_key ? 1 : 1 / scale;
    for (size_t mu = 0; mu < chained.size(); ++mu) {
      const double factor =
          i < direct ? static_cast<double>(i == mu) : jets[places[i - direct]][1 + static_cast<Index>(mu)];
      if (factor == 0) continue;
      chained[mu].vx += factor * length * part.vx;
      chained[mu].vy += factor * length * part.vy;
      chained[mu].log_derivative += factor * part.log_derivative;
      if (part.vz.size() > 0) chained[mu].vz += factor * length * scale * part.vz;
    }
  }
  nodes.derivatives = std::move(chained);
  return nodes;
}

SourceQuadrature Component::quadrature(const Sampling& sampling) const {
  std::vector<Jet> jets;
  jets.reserve(numbers_.size());
  for (const auto& [key, value] : numbers_) jets.push_back(value.jet(sampling.point, sampling.reshaping));
  SourceQuadrature nodes = own_quadrature(sampling, jets);
  const Jet &x = jets[x_place], &y = jets[y_place], z = jets[depth_place] * sampling.point[depth_scale_key];
  nodes.unfold(((x != 0).any() ? mirror_x : 0) | ((y != 0).any() ? mirror_y : 0));
  if (const double angle = jets[angle_place][0]; angle != 0) nodes.turn(std::cos(angle), std::sin(angle));
  nodes.x += x[0];
  nodes.y += y[0];
  if (has_depth()) nodes.add_depths();
  nodes.z += z[0];
  bool on_x_axis = (nodes.y == 0).all();
  for (Index mu = 0; mu < std::ssize(nodes.derivatives); ++mu) {
    NodeDerivative& derivative = nodes.derivatives[mu];
    derivative.vx += x[1 + mu];
    derivative.vy += y[1 + mu];
    derivative.vz += z[1 + mu];
    on_x_axis = on_x_axis && (derivative.vy == 0).all();
  }
  if (on_x_axis) nodes.mirrors |= mirror_y;
  return nodes;
}

}  // namespace subray
