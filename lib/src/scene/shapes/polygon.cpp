// Any simple polygon: horizontal rays across its trapezoids, or Gauss rules along its edges.
#include "math/simple_polygon.hpp"
#include "scene/rays/ray_family.hpp"
#include "scene/shape_kind.hpp"

namespace subray {
namespace {

constexpr Key vertices_key{.name = "vertices",
                           .kind = Key::Kind::structure,
                           .help = "a polygon's corners: [[x, y], ...]",
                           .required = true};

class Polygon final : public Shape {
 public:
  Polygon(std::vector<Vertex> vertices, FormulaPointer brightness)
      : vertices_(simple_polygon(std::move(vertices))),
        parts_(trapezoids(vertices_)),
        brightness_(std::move(brightness)) {
    for (const Vertex& vertex : vertices_) extent_.include(vertex.x, vertex.y);
    fill_ = polygon_area(vertices_) / (4 * extent_.half_width * extent_.half_height);
  }

  Traits traits() const override {
    return {.outline = brightness_ == nullptr,
            .formula = brightness_ != nullptr,
            .fill = fill_,
            .rows = std::ssize(parts_),
            .smooth = !brightness_ || brightness_->smooth()};
  }
  Extent extent(const ParameterSet& /*point*/) const override { return extent_; }

  SourceQuadrature quadrature(const Sampling& sampling) const override {
    RayIntegrator integrator(brightness_.get(), sampling);
    std::vector<SourceQuadrature> rays;
    double error = 0;
    for (const Trapezoid& part : parts_) {
      const double height = part.top - part.bottom;
      const RayFamily family = [&](double s) {
        const double left = std::lerp(part.left_bottom, part.left_top, s),
                     right = std::max(left, std::lerp(part.right_bottom, part.right_top, s));
        return Ray{.from = constant_jet(left, sampling),
                   .to = constant_jet(right, sampling),
                   .width = constant_jet((right - left) * height, sampling),
                   .height = std::lerp(part.bottom, part.top, s)};
      };
      const double slant =
          std::max(std::abs(part.left_top - part.left_bottom), std::abs(part.right_top - part.right_bottom));
      Rule rule = Panel{0, 1, sampling.degree(half_band(sampling, slant, height)) + 1}.rule();
      if (brightness_) {
        // r has a cusp at the origin, and theta a step to the left of it.
        const bool polar = integrator.brightness().uses_polar_coordinates();
        RayRule found = resolve_strip(integrator, family, {polar ? -part.bottom / height : 0});
        error = std::max(error, found.error);
        rule = std::move(found.rule);
        for (const double end : {0.0, 1.0}) {
          const Ray edge = family(end);
          for (const double t : {0.0, 0.5, 1.0})
            integrator.brightness().check_edge(std::lerp(edge.from[0], edge.to[0], t), edge.height);
        }
      }
      for (Index j = 0; j < rule.nodes.size(); ++j)
        rays.push_back(integrator.quadrature(family(rule.nodes[j]), rule.weights[j]));
    }
    SourceQuadrature quadrature = integrator.finish(rays);
    quadrature.error += error;
    return quadrature;
  }

  std::optional<Outline> outline(const Sampling& sampling) const override {
    std::vector<double> x, y, dx, dy;
    for (size_t i = 0; i < vertices_.size(); ++i) {
      const Vertex from = vertices_[i], to = vertices_[(i + 1) % vertices_.size()];
      const Rule rule =
          Panel{0, 1, sampling.degree(half_band(sampling, to.x - from.x, to.y - from.y))}.rule();
      for (Index k = 0; k < rule.nodes.size(); ++k) {
        x.push_back(std::lerp(from.x, to.x, rule.nodes[k]));
        y.push_back(std::lerp(from.y, to.y, rule.nodes[k]));
        dx.push_back((to.x - from.x) * rule.weights[k]);
        dy.push_back((to.y - from.y) * rule.weights[k]);
      }
      if (std::ssize(x) > max_outline_nodes) return std::nullopt;
    }
    const auto array = [](const std::vector<double>& values) {
      return Eigen::Map<const Array>(values.data(), std::ssize(values));
    };
    return Outline{array(x), array(y), array(dx), array(dy), 0, {}};
  }

 private:
  static double half_band(const Sampling& sampling, double dx, double dy) {
    return std::hypot(sampling.band_x * dx, sampling.band_y * dy) / 2;
  }

  std::vector<Vertex> vertices_;
  std::vector<Trapezoid> parts_;
  FormulaPointer brightness_;
  Extent extent_{0, 0, 0};
  double fill_ = 1;
};

ShapePointer make_polygon(const Settings& settings) {
  const Setting& given = *settings.find(vertices_key);
  const Matrix table = read_places(given, false);
  std::vector<Vertex> vertices;
  for (Index i = 0; i < table.cols(); ++i) vertices.push_back({table(0, i), table(1, i)});
  return given.blame(
      [&] { return std::make_shared<Polygon>(std::move(vertices), read_brightness(settings)); });
}

}  // namespace

ShapeKind polygon_shape() {
  return {"polygon", make_polygon, planar_shape_keys({&vertices_key}), {&size_key}};
}

}  // namespace subray
