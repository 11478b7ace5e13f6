// inner ≤ r ≤ 1. Its nodes move with the inner edge, so a thin ring is no difference of two disks.
#include "scene/shapes/ring.hpp"

#include "base/numbers.hpp"
#include "scene/shape_kind.hpp"
#include "scene/shapes/round_shape.hpp"

namespace subray {
namespace {

class Ring final : public RoundShape {
 public:
  using RoundShape::RoundShape;

  Traits traits() const override {
    Traits traits = RoundShape::traits();
    traits.outline = uniform();
    return traits;
  }

  Extent extent(const ParameterSet& point) const override { return {.hole = point[inner_key]}; }

  std::optional<Outline> outline(const Sampling& sampling) const override {
    const double inner = sampling.point[inner_key];
    if (inner == 1) return std::nullopt;
    const Outline outer = circle(sampling.degree(sampling.band()));
    Outline both{stacked(outer.x, inner * outer.x),
                 stacked(outer.y, inner * outer.y),
                 stacked(outer.dx, -inner * outer.dx),
                 stacked(outer.dy, -inner * outer.dy),
                 both_mirrors,
                 {}};
    for (const Key* key : sampling.reshaping)
      both.velocities.push_back({stacked(0 * outer.x, (key == &inner_key ? -inner : 0) * outer.swept())});
    return both;
  }

 private:
  Ray spoke(const Sampling& sampling) const override {
    Jet inner = constant_jet(sampling.point[inner_key], sampling);
    for (Index mu = 1; mu < inner.size(); ++mu) inner[mu] = sampling.reshaping[mu - 1] == &inner_key ? 1 : 0;
    // Around a pinhole the moving nodes would cancel to nearly nothing.
    const bool pinhole = inner[0] < 0.01 && (inner.tail(inner.size() - 1) != 0).any();
    // The factor 1 - inner is the same for all rays, and goes with the normalisation.
    return {.from = pinhole ? constant_jet(inner[0], sampling) : inner,
            .to = constant_jet(1, sampling),
            .width = constant_jet(1, sampling),
            .measure = Ray::polar,
            .receding = pinhole ? inner : Jet()};
  }
};

ShapePointer make_ring(const Settings& settings) { return std::make_shared<Ring>(read_brightness(settings)); }

}  // namespace

ShapeKind ring_shape() {
  return {"ring", make_ring, planar_shape_keys({&inner_key}), {&size_key}, "outer radius"};
}

}  // namespace subray
