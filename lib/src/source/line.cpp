// The segment from x = -1/2 to 1/2.
#include "math/quadrature.hpp"
#include "source/shape_table.hpp"

namespace subray {
namespace {

class Line final : public Shape {
 public:
  Extent extent(const Form& /*form*/) const override { return {0.5, 0, 0.5}; }
  Mirrors mirrors() const override { return both_mirrors; }

  Cloud cloud(const Sampling& sampling) const override {
    const int half = sampling.degree(sampling.band_x / 2) / 4 + 1;
    const Rule& rule = gauss_legendre(2 * half);
    return {rule.nodes.tail(half) / 2, Array::Zero(half), rule.weights.tail(half), both_mirrors,
            std::vector(sampling.reshaping.size(), Flow::still(half))};
  }
};

}  // namespace

ShapePointer make_line(const ShapeInput& /*input*/) { return std::make_shared<Line>(); }

}  // namespace subray
