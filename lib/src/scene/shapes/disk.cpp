// The unit disk, which an eccentricity stretches into the ellipse.
#include "base/numbers.hpp"
#include "scene/shape_kind.hpp"
#include "scene/shapes/round_shape.hpp"

namespace subray {
namespace {

class Disk final : public RoundShape {
 public:
  using RoundShape::RoundShape;

  Traits traits() const override {
    Traits traits = RoundShape::traits();
    traits.uniform_disk = traits.outline = uniform();
    return traits;
  }

  // Chords along x, at the Gauss-Chebyshev nodes in y: a thin ellipse needs few nodes on each.
  SourceQuadrature quadrature(const Sampling& sampling) const override {
    if (!uniform()) {
      RayIntegrator integrator(brightness(), sampling);
      Brightness& formula = integrator.brightness();
      return !traits().round && !formula.uses_angle() && formula.moves_edge_at_origin()
                 ? slanted_chords(integrator)
                 : RoundShape::quadrature(sampling);
    }
    const int across = sampling.degree(sampling.band_x) / 4 + 1,
              along = sampling.degree(sampling.band()) / 4 + 1;
    const Rule& rule = gauss_legendre(2 * across);
    const Index count = Index{across} * along;
    SourceQuadrature quadrature{Array(count), Array(count), Array(count), both_mirrors, {}};
    for (Index j = 0; j < along; ++j) {
      const double angle = pi * static_cast<double>(j + 1) / (2 * along + 1), chord = std::sin(angle);
      quadrature.x.segment(j * across, across) = chord * rule.nodes.tail(across);
      quadrature.y.segment(j * across, across) = std::cos(angle);
      quadrature.weight.segment(j * across, across) = square(chord) * rule.weights.tail(across);
    }
    return quadrature;
  }

  // Equal steps of the eccentric anomaly.
  std::optional<Outline> outline(const Sampling& sampling) const override {
    return circle(sampling.degree(sampling.band()));
  }

 private:
  // At an angle that no formula is likely to have, so that every edge crosses them.
  static SourceQuadrature slanted_chords(RayIntegrator& integrator) {
    const double slant = 0.4, cosine = std::cos(slant), sine = std::sin(slant);
    const Sampling& sampling = integrator.sampling();
    const RayFamily chords = [&](double share) {
      const double height = (2 * share - 1) / cosine, half = 2 * std::sqrt(share * (1 - share));
      return Ray{constant_jet(-height * sine - half, sampling),
                 constant_jet(-height * sine + half, sampling),
                 constant_jet(half, sampling),
                 cosine,
                 sine,
                 height};
    };
    const RayRule found = resolve_strip(integrator, chords, {0.5});
    std::vector<SourceQuadrature> rays;
    for (Index j = 0; j < found.rule.nodes.size(); ++j)
      rays.push_back(integrator.quadrature(chords(found.rule.nodes[j]), found.rule.weights[j]));
    SourceQuadrature quadrature = integrator.finish(rays);
    quadrature.error += found.error;
    return quadrature;
  }

  Ray spoke(const Sampling& sampling) const override {
    return {.from = constant_jet(0, sampling),
            .to = constant_jet(1, sampling),
            .width = constant_jet(1, sampling),
            .measure = Ray::polar};
  }
};

ShapePointer make_disk(const Settings& settings) { return std::make_shared<Disk>(read_brightness(settings)); }

}  // namespace

ShapeKind disk_shape() {
  return {"disk", make_disk, linear_shape_keys({&a2_key}), {&size_key}, "radius", true};
}

ShapeKind ellipse_shape() {
  return {"ellipse", make_disk, planar_shape_keys(), {&a1_key, &a2_key}, "semi-minor axis"};
}

}  // namespace subray
