// One point.
#include "scene/shape_kind.hpp"

namespace subray {
namespace {

class PointShape final : public Shape {
 public:
  Traits traits() const override { return {.mirrors = both_mirrors, .nodes = 1}; }
  Extent extent(const ParameterSet& /*point*/) const override { return {0, 0, 0}; }

  SourceQuadrature quadrature(const Sampling& /*sampling*/) const override {
    return {Array::Zero(1), Array::Zero(1), Array::Ones(1), both_mirrors, {}};
  }
};

}  // namespace

ShapeKind point_shape() {
  return {"point",
          [](const Settings&) -> ShapePointer { return std::make_shared<PointShape>(); },
          {&x0_key, &y0_key},
          {&x0_key, &y0_key}};
}

}  // namespace subray
