#include "state/random/opening_classes.hpp"

#include <algorithm>
#include <utility>

#include "base/cancel.hpp"

namespace subray {
namespace {

// Two rules for one shape may have different nodes, so the shapes are compared by their moments. An opening
// is a simple figure less a few straight or round covers, which those of this degree fix.
constexpr int shape_degree = 6;

struct OpeningShape {
  OpeningShape(const PupilRule& rule, Index first, Index count) {
    const Array weights = rule.weights.segment(first, count), u = rule.u.segment(first, count),
                v = rule.v.segment(first, count);
    light = weights.sum();
    x = u[0] + (weights * (u - u[0])).sum() / light;
    y = v[0] + (weights * (v - v[0])).sum() / light;
    radius = std::sqrt((weights * ((u - x).square() + (v - y).square())).sum() / light);
    Array across = weights / light;
    for (Index a = 0, next = 0; a <= shape_degree; ++a, across *= (u - x) / (2 * radius)) {
      Array terms = across;
      for (Index b = 0; a + b <= shape_degree; ++b, terms *= (v - y) / (2 * radius)) {
        moments[next++] = terms.sum();
        if ((a + b) % 2 == 1) largest_odd = std::max(largest_odd, std::abs(terms.sum()));
      }
    }
  }

  // That of its corners, relative to its size.
  double corner_rounding() const { return 16 * epsilon * (2 + std::hypot(x, y) / radius); }

  bool matches(const OpeningShape& other) const {
    const double rounding = corner_rounding() + other.corner_rounding();
    return std::abs(light / other.light - 1) < rounding && std::abs(radius / other.radius - 1) < rounding &&
           ((moments - other.moments).abs() < rounding).all();
  }

  double light, x, y, radius, largest_odd = 0;
  Eigen::Array<double, (shape_degree + 1) * (shape_degree + 2) / 2, 1> moments;
};

}  // namespace

std::vector<OpeningClass> opening_classes(const PupilRule& rule, bool joins) {
  std::vector<OpeningClass> classes;
  std::vector<OpeningShape> shapes;
  Index end = 0;
  for (const Index next_end : rule.opening_ends) {
    stop_if_cancelled();
    const Index first = std::exchange(end, next_end);
    if (!(rule.weights.segment(first, end - first).sum() > 0)) continue;
    const OpeningShape shape(rule, first, end - first);
    const auto known = std::ranges::find_if(
        shapes, [&](const OpeningShape& other) { return joins && shape.matches(other); });
    if (known == shapes.end()) {
      shapes.push_back(shape);
      classes.push_back({first, end - first, Array::Constant(1, shape.x), Array::Constant(1, shape.y),
                         shape.largest_odd < shape.corner_rounding()});
      continue;
    }
    OpeningClass& own = classes[known - shapes.begin()];
    own.x = stacked(own.x, Array::Constant(1, shape.x));
    own.y = stacked(own.y, Array::Constant(1, shape.y));
  }
  for (OpeningClass& own : classes) {
    const double rounding = 64 * epsilon * std::max(own.x.abs().maxCoeff(), own.y.abs().maxCoeff());
    for (Index s = 0; own.has_inversion && s < own.x.size(); ++s)
      own.has_inversion = ((own.x + own.x[s]).abs() + (own.y + own.y[s]).abs()).minCoeff() <= rounding;
  }
  return classes;
}

}  // namespace subray
