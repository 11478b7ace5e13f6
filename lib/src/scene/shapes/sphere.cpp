// The unit sphere's surface and its volume, with their real depth.
#include "math/quadrature.hpp"
#include "scene/shape_kind.hpp"
#include "scene/source.hpp"

namespace subray {
namespace {

// Each is a stack of circles or of disks, at Gauss nodes in z.
class Sphere final : public Shape {
 public:
  explicit Sphere(bool is_filled) : is_filled_(is_filled) {}

  Traits traits() const override {
    return {.round = true, .mirrors = both_mirrors, .fill = pi / 4, .depth = true, .solid = true};
  }

  Extent extent(const ParameterSet& point) const override {
    const double depth = point[size_key] * depth_per_length(point);
    return {.depth = depth, .least_depth = -depth};
  }

  SourceQuadrature quadrature(const Sampling& sampling) const override {
    // Two rays differ along the axis too, by no more than this share of their most across it.
    const double axial = std::max(0.75, sampling.point[numerical_aperture_key] / 4);
    const int degree = sampling.degree(sampling.band() * std::hypot(1, axial));
    const Rule& layers = gauss_legendre(degree / 2 + (is_filled_ ? 2 : 1));
    std::vector<SourceQuadrature> circles;
    for (Index i = 0; i < layers.nodes.size(); ++i) {
      const double z = layers.nodes[i], radius = std::sqrt((1 - z) * (1 + z));
      if (!is_filled_) {
        circles.push_back(circle(sampling, radius, z, layers.weights[i]));
        continue;
      }
      const Rule& squares = gauss_legendre(degree_within(sampling, radius) / 4 + 1);
      for (Index j = 0; j < squares.nodes.size(); ++j)
        circles.push_back(circle(sampling, radius * std::sqrt((1 + squares.nodes[j]) / 2), z,
                                 layers.weights[i] * squares.weights[j] * square(radius)));
    }
    return joined(circles);
  }

 private:
  // Of the waves across the axis.
  static int degree_within(const Sampling& sampling, double radius) {
    return sampling.degree(sampling.band() * radius);
  }

  // A quadrant, at equal steps.
  static SourceQuadrature circle(const Sampling& sampling, double radius, double z, double weight) {
    const int count = (degree_within(sampling, radius) + 1) / 4 + 1;
    const Array x = radius * ((Array::LinSpaced(count, 0, count - 1) + 0.5) * (pi / 2 / count)).cos();
    return {.x = x,
            .y = x.reverse(),
            .weight = Array::Constant(count, weight / count),
            .mirrors = both_mirrors,
            .derivatives = {},
            .z = Array::Constant(count, z)};
  }

  bool is_filled_;
};

template <bool is_filled>
ShapePointer make_sphere(const Settings& settings) {
  if (!settings.context().depth_in_unit)
    settings.find(shape_key)->refuse(
        "needs numerical_aperture, wavelength and unit, which say how deep it is beside its width");
  return std::make_shared<Sphere>(is_filled);
}

}  // namespace

ShapeKind shell_shape() {
  return {"shell", make_sphere<false>, {&size_key, &x0_key, &y0_key}, {&size_key}, "radius"};
}
ShapeKind ball_shape() {
  return {"ball", make_sphere<true>, {&size_key, &x0_key, &y0_key}, {&size_key}, "radius"};
}

}  // namespace subray
