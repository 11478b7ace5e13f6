// Several sources at once, each with its own flux, place, depth and spectrum.
// A source that is made of other sources, each with its own place, light and spectrum.

#include <fmt/format.h>

#include <algorithm>

#include "base/plan.hpp"
#include "scene/shape_kind.hpp"
#include "scene/shapes/component.hpp"
#include "scene/source.hpp"

namespace subray {
namespace {

constexpr Key components_key{
    .name = "components",
    .kind = Key::Kind::structure,
    .help = "a scene's sources: [{ shape = \"point\", x0 = \"d\", flux = 0.1 }, ...]",
    .required = true,
    .formulas = true};

// The QFI of this many points takes seconds.
constexpr size_t max_components = 1000;

class Scene final : public Shape {
 public:
  Scene(const Setting& given, const Settings& settings) : place_(given.located("")) {
    if (given.items().empty() || given.items().size() > max_components)
      given.refuse(fmt::format("takes from 1 to the limit of {} components", max_components));
    bool all_points = true;
    for (const Setting& item : given.numbered_items()) {
      const Component& component = components_.emplace_back(item, settings);
      const Traits own = component.shape().traits();
      traits_.formula = traits_.formula || own.formula;
      traits_.smooth = traits_.smooth && own.smooth;
      traits_.depth = traits_.depth || component.has_depth();
      traits_.nodes += own.nodes;
      all_points = all_points && own.nodes > 0;
    }
    if (!all_points) traits_.nodes = 0;
    const auto has_emitter = [](const Component& each) { return each.emitter().has_value(); };
    has_emitters_ = std::ranges::any_of(components_, has_emitter);
    for (const Key* key : dipole_keys) {
      if (settings.find(*key) != nullptr && std::ranges::all_of(components_, has_emitter))
        settings.find(*key)->refuse(
            "applies to no component, since each has an emitter or an angle of its own");
    }
  }

  Traits traits() const override { return traits_; }

  Extent extent(const ParameterSet& point) const override {
    Extent extent{.half_width = 0, .half_height = 0, .max_radius = 0, .least_depth = infinity};
    for (const Component& component : components_) component.extend(extent, point);
    return extent;
  }

  double faintest_share(const ParameterSet& point) const override {
    double least = infinity, total = 0;
    for (const Component& component : components_) {
      const double flux = component.flux().unchecked(point);
      if (!(flux > 0 && flux < infinity)) continue;
      least = std::min(least, flux);
      total += flux;
    }
    // Equal parts are none of them faint.
    return total > 0 ? std::clamp(least / total * static_cast<double>(components_.size()), 1e-40, 1.0) : 1;
  }

  bool has_area(const ParameterSet& point) const override {
    return std::ranges::any_of(components_,
                               [&](const Component& component) { return component.has_area(point); });
  }

  bool has_coincident_points(const ParameterSet& point) const override {
    // In λ/R. Rounding decides the direction in which closer ones differ.
    constexpr double least_distance = 1e-10;
    std::vector<Eigen::Vector3d> places;
    for (const Component& component : components_) {
      if (component.shape().traits().nodes != 1) continue;
      const ParameterSet own = component.own_point(point);
      const Eigen::Vector3d place(own[x0_key] * point[size_key], own[y0_key] * point[size_key],
                                  own[z0_key] * point[depth_scale_key]);
      const auto is_near = [&](const Eigen::Vector3d& other) {
        return (other - place).norm() < least_distance;
      };
      if (std::ranges::any_of(places, is_near)) return true;
      places.push_back(place);
    }
    return false;
  }

  std::vector<const Spectrum*> spectra() const override {
    std::vector<const Spectrum*> spectra;
    spectra.reserve(components_.size());
    for (const Component& component : components_) spectra.push_back(component.spectrum());
    return spectra;
  }

  Matrix shares(const ParameterSet& point, const Parameters& wanted) const override {
    const Matrix fluxes = fluxes_at(point, wanted);
    const Vector total = fluxes.rowwise().sum();
    Matrix shares = fluxes / total[0];
    shares.bottomRows(std::ssize(wanted)) -= total.tail(std::ssize(wanted)) / total[0] * shares.row(0);
    return shares;
  }

  std::vector<DipoleColumns> own_dipoles(const ParameterSet& point, const Parameters& wanted) const override {
    std::vector<DipoleColumns> all(has_emitters_ ? components_.size() : 0);
    for (size_t c = 0; c < all.size(); ++c) {
      if (const std::optional<OwnEmitter>& own = components_[c].emitter())
        all[c] = own->columns(point, wanted);
    }
    return all;
  }

  SourceQuadrature quadrature(const Sampling& sampling) const override {
    try {
      ParameterSet point = sampling.point;
      for (const Component& component : components_) component.grow_to_least_size(point, sampling);
      return joined_parts(lit_parts(sampling.at(point)));
    } catch (const InputError& error) {
      throw InvalidSource(nullptr, error.what());
    }
  }

  std::vector<SourcePart> flat_parts(const Source& source) const override {
    if (source.scaling.aspect() != 1 || traits_.depth) return {};
    Array shares = fluxes_at(source.point, {}).row(0).transpose();
    if (source.part_weights != nullptr) shares *= source.part_weights->row(0).transpose().array();
    std::vector<SourcePart> parts;
    for (Index c = 0; c < shares.size(); ++c) {
      if (shares[c] == 0) continue;
      ParameterSet own = components_[c].checked_point(source.point);
      for (const Key* key : {&size_key, &x0_key, &y0_key}) own.set(*key, source.scaling.size * own[*key]);
      parts.push_back({&components_[c].shape(), std::move(own), shares[c] / shares.sum()});
    }
    return parts;
  }

 private:
  Matrix fluxes_at(const ParameterSet& point, const Parameters& wanted) const {
    Matrix fluxes(1 + std::ssize(wanted), std::ssize(components_));
    for (Index c = 0; c < fluxes.cols(); ++c) fluxes.col(c) = components_[c].flux().jet(point, wanted);
    if (!(fluxes.row(0).sum() > 0))
      throw LocatedError(place_ + "the scene has no light; at least one flux must be above 0");
    return fluxes;
  }

  std::vector<SourceQuadrature> lit_parts(const Sampling& sampling) const {
    const Matrix fluxes = fluxes_at(sampling.point, sampling.reshaping);
    const Matrix& part_weights = sampling.part_weights;
    std::vector<SourceQuadrature> parts;
    for (Index c = 0; c < fluxes.cols(); ++c) {
      const double density = part_weights.size() > 0 ? part_weights(0, c) : 1;
      if (density == 0) continue;
      if (fluxes(0, c) == 0 && (fluxes.col(c).array() != 0).any()) fail_light_in_the_dark();
      if (fluxes(0, c) == 0) continue;
      SourceQuadrature& part = parts.emplace_back(component_quadrature(c, sampling));
      part.weight *= fluxes(0, c) * density;
      if (has_emitters_)
        part.emitter.setConstant(part.size(), components_[c].emitter() ? as_double(1 + c) : 0);
      for (Index mu = 1; mu < fluxes.rows(); ++mu)
        part.derivatives[mu - 1].log_derivative +=
            fluxes(mu, c) / fluxes(0, c) + (part_weights.size() > 0 ? part_weights(mu, c) / density : 0);
    }
    return parts;
  }

  SourceQuadrature component_quadrature(Index c, const Sampling& sampling) const {
    try {
      return components_[c].quadrature(sampling);
    } catch (const InvalidSource& error) {
      throw LocatedError(
          fmt::format("{}[{}].{}: {}", place_.substr(0, place_.size() - 2), c, error.key, error.what()));
    }
  }

  SourceQuadrature joined_parts(std::vector<SourceQuadrature> parts) const {
    Mirrors mirrors = both_mirrors;
    double error = 0;
    bool moving_edges = false;
    for (const SourceQuadrature& part : parts) {
      mirrors &= part.mirrors;
      error = std::max(error, part.error);
      moving_edges = moving_edges || part.moving_edges;
    }
    for (SourceQuadrature& part : parts) {
      part.unfold(~mirrors);
      if (traits_.depth) part.add_depths();
    }
    SourceQuadrature whole = joined(parts);
    whole.error = error;
    whole.moving_edges = moving_edges;
    return whole;
  }

  std::string place_;
  std::vector<Component> components_;
  Traits traits_{.fill = 0.3, .scene = true};
  bool has_emitters_ = false;
};

ShapePointer make_scene(const Settings& settings) {
  return std::make_shared<Scene>(*settings.find(components_key), settings);
}

}  // namespace

ShapeKind scene_shape() {
  Keys keys = planar_shape_keys({&components_key});
  std::erase(keys, &brightness_key);
  return {.name = "scene",
          .make = make_scene,
          .keys = keys,
          .default_estimate = {&size_key},
          .size_word = "scale",
          .made_of_parts = true};
}

}  // namespace subray
