// Any simple polygon: horizontal rays across its trapezoids, or Gauss rules along its edges.
#include "source/ray_family.hpp"
#include "source/shape_table.hpp"
#include "source/simple_polygon.hpp"

namespace subray {
namespace {

// The edge path holds several square matrices of this order.
constexpr size_t most_outline_nodes = 3000;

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
            .rows = std::ssize(parts_)};
  }
  Extent extent(const Form& /*form*/) const override { return extent_; }

  Cloud cloud(const Sampling& sampling) const override {
    RayIntegrator integrator(brightness_.get(), sampling);
    std::vector<Cloud> rays;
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
        rays.push_back(integrator.cloud(family(rule.nodes[j]), rule.weights[j]));
    }
    Cloud cloud = integrator.finish(rays);
    cloud.error += error;
    return cloud;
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
      if (x.size() > most_outline_nodes) return std::nullopt;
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

}  // namespace

ShapePointer make_polygon(const ShapeInput& input) {
  std::vector<Vertex> vertices;
  for (Index i = 0; i < input.table.cols(); ++i) vertices.push_back({input.table(0, i), input.table(1, i)});
  return std::make_shared<Polygon>(std::move(vertices), input.brightness);
}

}  // namespace subray
