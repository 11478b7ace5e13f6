// Weighted sums over radii of products of a mode's radial factor f, its slope and f/r. They are all that the
// probabilities of a round source, or of a line through the axis, need.
#pragma once

#include <vector>

#include "state/diagonal/zernike_probabilities.hpp"

namespace subray {

// A term of the sum with this number.
struct RadialTerm {
  Index sum;
  RadialTable::Part left, right;
  Array weights;
};

// A uniform source changes only at its ends, which saves the slopes. In λ/R: in a narrower one, the light at
// the ends would cancel against the mean.
inline constexpr double min_width_for_ends = 0.5;

// It refers to its pupil.
class RadialSums {
 public:
  RadialSums(const RoundPupil& pupil, const Array& radii, std::vector<RadialTerm> terms, Index sums,
             int max_order);

  // The sums of the modes m + 2k, in column k. To be asked for in ascending m, from 0 on.
  Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> next(int m);

 private:
  void drop_unlit();

  const RoundPupil& pupil_;
  std::vector<RadialTerm> terms_;
  Index count_;  // of the radii, padded to whole packs
  int max_order_;
  Matrix clear_, by_order_;
};

// The whole table of the modes up to this order, from sums over these nodes.
Plan plan_radial_sums(const ModeRequest& request, const SourceQuadrature& nodes, int order);

}  // namespace subray
