// inner ≤ r ≤ 1. Its nodes move with the inner edge, so a thin ring is no difference of two disks.
#include "math/numbers.hpp"
#include "source/round_shape.hpp"
#include "source/shape_table.hpp"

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

  std::optional<Outline> outline(const Sampling& sampling) const override {
    const Outline outer = circle(sampling.degree(sampling.band()));
    const double inner = sampling.form.inner;
    Outline both{stacked(outer.x, inner * outer.x),
                 stacked(outer.y, inner * outer.y),
                 stacked(outer.dx, -inner * outer.dx),
                 stacked(outer.dy, -inner * outer.dy),
                 both_mirrors,
                 {}};
    // Without a formula, `inner` is the only parameter that reshapes it.
    both.pushes.assign(sampling.reshaping.size(), {stacked(0 * outer.x, -inner * outer.swept())});
    return both;
  }

 private:
  Ray spoke(const Sampling& sampling) const override {
    Jet inner = constant_jet(sampling.form.inner, sampling);
    for (Index mu = 1; mu < inner.size(); ++mu)
      inner[mu] = sampling.reshaping[mu - 1].kind == Parameter::inner ? 1 : 0;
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

}  // namespace

ShapePointer make_ring(const ShapeInput& input) { return std::make_shared<Ring>(input.brightness); }

}  // namespace subray
