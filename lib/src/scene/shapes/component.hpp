// One source of a scene. Each of its numbers may be a formula in the named parameters.
#pragma once

#include "formula/number.hpp"
#include "scene/light/spectrum.hpp"
#include "scene/shape.hpp"

namespace subray {

// Its members throw InputError where a number breaks its rule, but for those that say otherwise.
class Component {
 public:
  Component(const Setting& table, const Settings& outer);

  const Shape& shape() const { return *shape_; }
  const Spectrum* spectrum() const { return spectrum_.get(); }
  const Number& flux() const { return number(flux_place); }
  bool has_depth() const { return !number(depth_place).is_zero() || shape_->traits().solid; }
  const std::optional<OwnEmitter>& emitter() const { return emitter_; }

  // These never throw.
  void extend(Extent& extent, const ParameterSet& point) const;
  bool has_area(const ParameterSet& point) const;

  // With its own numbers in place of the scene's.
  ParameterSet checked_point(const ParameterSet& point) const;
  // The same, with the default for a number that breaks its rule.
  ParameterSet own_point(const ParameterSet& point) const;

  // A component of no size is sampled at a tiny one. If an estimated parameter sets the size, this gives it
  // that value, so that all else that depends on it keeps in step.
  void grow_to_least_size(ParameterSet& point, const Sampling& sampling) const;

  // In the scene's frame, with weights that sum to 1 and with the mirrors that it keeps there.
  SourceQuadrature quadrature(const Sampling& sampling) const;

 private:
  const Number& number(size_t place) const { return numbers_[place].second; }
  SourceQuadrature own_quadrature(const Sampling& sampling, const std::vector<Jet>& jets) const;

  ShapePointer shape_;
  std::shared_ptr<const Spectrum> spectrum_;
  std::optional<OwnEmitter> emitter_;
  // Those that every component has come first.
  enum Place : size_t { flux_place, depth_place, x_place, y_place, angle_place, size_place };
  std::vector<std::pair<const Key*, Number>> numbers_;
};

}  // namespace subray
