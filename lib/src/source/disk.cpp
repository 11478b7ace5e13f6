// The uniform unit disk, which an eccentricity stretches into the ellipse.
#include "math/numbers.hpp"
#include "math/quadrature.hpp"
#include "source/shape_table.hpp"

namespace subray {
namespace {

class Disk final : public Shape {
 public:
  bool round() const override { return true; }
  bool uniform_disk() const override { return true; }
  Mirrors mirrors() const override { return both_mirrors; }

  // Chords along x, at the Gauss-Chebyshev nodes in y: a thin ellipse needs few nodes on each.
  Cloud cloud(const Sampling& sampling) const override {
    const int across = sampling.degree(sampling.band_x) / 4 + 1,
              along = sampling.degree(sampling.band()) / 4 + 1;
    const Rule& rule = gauss_legendre(2 * across);
    const Index count = Index{across} * along;
    Cloud cloud{Array(count), Array(count), Array(count), both_mirrors,
                std::vector(sampling.reshaping.size(), Flow::still(count))};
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
    const int count = sampling.degree(sampling.band()) / 4 + 1;
    const double step = two_pi / count;
    const Array angle = (Array::LinSpaced(count, 0, count - 1) + 0.5) * (step / 4);
    const Array x = angle.cos(), y = x.reverse();
    return Outline{x,
                   y,
                   -step * y,
                   step * x,
                   both_mirrors,
                   std::vector(sampling.reshaping.size(), Outline::Push{Array::Zero(count)})};
  }
};

}  // namespace

ShapePointer make_disk(const ShapeInput& /*input*/) { return std::make_shared<Disk>(); }

}  // namespace subray
