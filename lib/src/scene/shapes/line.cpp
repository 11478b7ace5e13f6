// The segment from x = -1/2 to 1/2.
#include "scene/rays/ray.hpp"
#include "scene/shape_kind.hpp"

namespace subray {
namespace {

class Line final : public Shape {
 public:
  explicit Line(FormulaPointer brightness) : brightness_(std::move(brightness)) {}

  Traits traits() const override {
    return {.formula = brightness_ != nullptr,
            .mirrors = brightness_ ? mirror_y : both_mirrors,
            .smooth = !brightness_ || brightness_->smooth()};
  }
  Extent extent(const ParameterSet& /*point*/) const override { return {0.5, 0, 0.5}; }

  SourceQuadrature quadrature(const Sampling& sampling) const override {
    if (brightness_) {
      RayIntegrator integrator(brightness_.get(), sampling);
      SourceQuadrature quadrature = integrator.finish({integrator.quadrature(
          {constant_jet(-0.5, sampling), constant_jet(0.5, sampling), constant_jet(1, sampling)}, 1)});
      quadrature.mirrors = mirror_y;
      return quadrature;
    }
    const int half = sampling.degree(sampling.band_x / 2) / 4 + 1;
    const Rule& rule = gauss_legendre(2 * half);
    return {rule.nodes.tail(half) / 2, Array::Zero(half), rule.weights.tail(half), both_mirrors, {}};
  }

 private:
  FormulaPointer brightness_;
};

ShapePointer make_line(const Settings& settings) { return std::make_shared<Line>(read_brightness(settings)); }

}  // namespace

ShapeKind line_shape() {
  return {"line", make_line, linear_shape_keys(), {&size_key, &angle_key}, "length", true};
}

}  // namespace subray
