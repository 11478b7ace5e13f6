// The segment from x = -1/2 to 1/2.
#include "source/ray.hpp"
#include "source/shape_table.hpp"

namespace subray {
namespace {

class Line final : public Shape {
 public:
  explicit Line(FormulaPointer brightness) : brightness_(std::move(brightness)) {}

  Traits traits() const override {
    return {.formula = brightness_ != nullptr, .mirrors = brightness_ ? mirror_y : both_mirrors};
  }
  Extent extent(const Form& /*form*/) const override { return {0.5, 0, 0.5}; }

  Cloud cloud(const Sampling& sampling) const override {
    if (brightness_) {
      RayIntegrator integrator(brightness_.get(), sampling);
      Cloud cloud = integrator.finish({integrator.cloud(
          {constant_jet(-0.5, sampling), constant_jet(0.5, sampling), constant_jet(1, sampling)}, 1)});
      cloud.mirrors = mirror_y;
      return cloud;
    }
    const int half = sampling.degree(sampling.band_x / 2) / 4 + 1;
    const Rule& rule = gauss_legendre(2 * half);
    return {rule.nodes.tail(half) / 2, Array::Zero(half), rule.weights.tail(half), both_mirrors, {}};
  }

 private:
  FormulaPointer brightness_;
};

}  // namespace

ShapePointer make_line(const ShapeInput& input) { return std::make_shared<Line>(input.brightness); }

}  // namespace subray
