// The unit disk, which an eccentricity stretches into the ellipse.
#include "math/numbers.hpp"
#include "source/round_shape.hpp"
#include "source/shape_table.hpp"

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
  Cloud cloud(const Sampling& sampling) const override {
    if (!uniform()) {
      RayIntegrator integrator(brightness(), sampling);
      Brightness& formula = integrator.brightness();
      return !traits().round && !formula.uses_angle() && formula.moves_edge_at_origin()
                 ? slanted_chords(integrator)
                 : RoundShape::cloud(sampling);
    }
    const int across = sampling.degree(sampling.band_x) / 4 + 1,
              along = sampling.degree(sampling.band()) / 4 + 1;
    const Rule& rule = gauss_legendre(2 * across);
    const Index count = Index{across} * along;
    Cloud cloud{Array(count), Array(count), Array(count), both_mirrors, {}};
    for (Index j = 0; j < along; ++j) {
      const double angle = pi * static_cast<double>(j + 1) / (2 * along + 1), chord = std::sin(angle);
      cloud.x.segment(j * across, across) = chord * rule.nodes.tail(across);
      cloud.y.segment(j * across, across) = std::cos(angle);
      cloud.weight.segment(j * across, across) = square(chord) * rule.weights.tail(across);
    }
    return cloud;
  }

  // Equal steps of the eccentric anomaly.
  std::optional<Outline> outline(const Sampling& sampling) const override {
    return circle(sampling.degree(sampling.band()));
  }

 private:
  // At an angle that no formula is likely to have, so that every edge crosses them.
  static Cloud slanted_chords(RayIntegrator& integrator) {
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
    std::vector<Cloud> rays;
    for (Index j = 0; j < found.rule.nodes.size(); ++j)
      rays.push_back(integrator.cloud(chords(found.rule.nodes[j]), found.rule.weights[j]));
    Cloud cloud = integrator.finish(rays);
    cloud.error += found.error;
    return cloud;
  }

  Ray spoke(const Sampling& sampling) const override {
    return {.from = constant_jet(0, sampling),
            .to = constant_jet(1, sampling),
            .width = constant_jet(1, sampling),
            .measure = Ray::polar};
  }
};

}  // namespace

ShapePointer make_disk(const ShapeInput& input) { return std::make_shared<Disk>(input.brightness); }

}  // namespace subray
