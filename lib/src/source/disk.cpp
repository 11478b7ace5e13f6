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
    if (!uniform()) return RoundShape::cloud(sampling);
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
