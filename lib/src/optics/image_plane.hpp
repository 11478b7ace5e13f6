// The intensity I(x) = Σ w h(|x - r|)² in the image plane, and its derivatives.
#pragma once

#include "optics/point_spread.hpp"
#include "scene/moments.hpp"

namespace subray {

class ImagePlane {
 public:
  ImagePlane(Moments source, PointSpread& spread);

  Index parameters() const { return source_.parameters(); }
  Index nodes() const { return source_.x.size(); }

  // Must come before any place this far from the origin.
  void extend(double radius) { spread_.extend(radius + max_radius_); }

  // Writes I and then each ∂I.
  void intensity(double x, double y, double* out);

 private:
  Moments source_;
  PointSpread& spread_;
  double max_radius_;
  std::vector<Index> active_;  // the columns of weights that are not all zero
  Matrix scratch_;
};

}  // namespace subray
