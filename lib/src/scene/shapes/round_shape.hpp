// What the disk, the ring and the Gaussian share: they are one ray, turned about the origin.
#pragma once

#include "scene/rays/ray_family.hpp"

namespace subray {

class RoundShape : public Shape {
 public:
  explicit RoundShape(FormulaPointer brightness) : brightness_(std::move(brightness)) {}

  Traits traits() const override;
  SourceQuadrature quadrature(const Sampling& sampling) const override;
  SourceQuadrature rings(const Sampling& sampling) const override;

 protected:
  const Formula* brightness() const { return brightness_.get(); }
  bool uniform() const { return brightness_ == nullptr; }

  // Along the x axis.
  virtual Ray spoke(const Sampling& sampling) const = 0;

  // A quadrant of a circle, at equal steps that integrate harmonics up to `degree`. The weights sum to 2π.
  static Outline circle(int degree);

 private:
  FormulaPointer brightness_;
};

}  // namespace subray
