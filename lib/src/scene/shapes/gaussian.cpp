// exp(-r²/2)
#include "base/numbers.hpp"
#include "scene/shape_kind.hpp"
#include "scene/shapes/round_shape.hpp"

namespace subray {
namespace {

// Beyond it lies 2e-20 of the light.
constexpr double gaussian_edge = 9.5;

class Gaussian final : public RoundShape {
 public:
  using RoundShape::RoundShape;

  Traits traits() const override {
    Traits own = RoundShape::traits();
    own.unbounded = true;
    return own;
  }
  // What counts for the limits and the cost: 1e-8 of the light lies beyond.
  Extent extent(const ParameterSet& /*point*/) const override { return {6, 6, 6}; }

  SourceQuadrature rings(const Sampling& sampling) const override {
    return with_edge_error(RoundShape::rings(sampling));
  }

  // The trapezoid rule's error is the Gaussian's spectrum at the distance from the band to the first alias.
  SourceQuadrature quadrature(const Sampling& sampling) const override {
    if (!uniform()) return with_edge_error(RoundShape::quadrature(sampling));
    const double edge = std::sqrt(2 * (7 - std::log(sampling.accuracy))) + sampling.extra_degree / 8.0;
    const double step_x = two_pi / (sampling.band_x + edge), step_y = two_pi / (sampling.band_y + edge);
    std::vector<SourceQuadrature> rows;
    for (int row = 0; (row + 0.5) * step_y < edge; ++row) {
      const double y = (row + 0.5) * step_y, count = std::ceil(std::sqrt(square(edge) - square(y)) / step_x);
      const Array x = step_x * Array::LinSpaced(static_cast<Index>(count), 0.5, count - 0.5);
      rows.push_back({x, Array::Constant(x.size(), y), (-(x.square() + square(y)) / 2).exp(), 0, {}});
    }
    SourceQuadrature quadrature = joined(rows);
    quadrature.mirrors = both_mirrors;
    return quadrature;
  }

 private:
  Ray spoke(const Sampling& sampling) const override {
    return {.from = constant_jet(0, sampling),
            .to = constant_jet(gaussian_edge, sampling),
            .width = constant_jet(1, sampling),
            .measure = Ray::gaussian};
  }

  // A formula that grows outwards can bring the light beyond the edge back into play.
  static SourceQuadrature with_edge_error(SourceQuadrature quadrature) {
    const Array squares = quadrature.x.square() + quadrature.y.square();
    quadrature.error +=
        (squares > square(gaussian_edge - 1)).select(quadrature.weight, 0).sum() / quadrature.weight.sum();
    return quadrature;
  }
};

ShapePointer make_gaussian(const Settings& settings) {
  return std::make_shared<Gaussian>(read_brightness(settings));
}

}  // namespace

ShapeKind gaussian_shape() {
  return {"gaussian", make_gaussian, planar_shape_keys(), {&size_key}, "standard deviation"};
}

}  // namespace subray
