// The Bessel-Fourier matrix of a uniform source, from its edge alone.
//
// The radial integrals have closed forms (Prasad, appendix B). With B = f Y and C = r ∂_r f Y on the edge, μ
// = p + 1, and W = r² dθ/Area, the elements between unequal orders are (C W Bᵀ - B W Cᵀ)/(μ² - ν²). Within
// one order they are Y W t Yᵀ, with t = 2 j_μ² + 4 Σ_{ν>μ} j_ν² and j_ν = J_ν(2πr)/(2πr).
#pragma once

#include "pupil/modes/basis.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "state/parity_classes.hpp"

namespace subray {

struct BlockModes {
  std::vector<Index> modes;  // those with light by rising order, then the faint ones
  Index lit = 0;
};

class OutlineDensity {
 public:
  // Modes with less than `floor` times the light of the brightest count as faint. With `half_turn`, each node
  // stands also for its image through the axis, and the blocks are those of the even and the odd orders.
  // With a map, the blocks hold only its modes.
  OutlineDensity(const Outline& outline, Basis basis, double floor, bool half_turn = false,
                 const PupilMap* map = nullptr);

  Mirrors mirrors() const { return mirrors_; }
  Index nodes() const { return weight_.size(); }
  const ByParity<BlockModes>& blocks() const { return blocks_; }
  // The light under which a mode is faint.
  double min_light() const { return min_light_; }
  // Nor may a pivot be as small as the rounding of its mode's own light.
  double least_pivot(Index mode) const { return std::max(min_light_, 3 * epsilon * light_[mode]); }

  // The parts that it is made of.
  int order(Index mode) const { return basis_.modes()[mode].order; }
  double light(Index mode) const { return light_[mode]; }
  const Array& weight() const { return weight_; }
  const double* tails(int order) const { return &tails_(0, order); }                             // W t
  const double* angular(Index mode) const { return &angular_(0, basis_.modes()[mode].column); }  // Y
  const Array& radii() const { return points_.radius; }
  const double* radial(Index mode) const { return &radial_(0, order(mode)); }  // f, and then ∂_r f

 private:
  Mirrors mirrors_;
  Polar points_;
  Array weight_;
  Basis basis_;
  Matrix angular_, radial_, tails_;
  Vector light_;
  double min_light_ = 0;
  ByParity<BlockModes> blocks_;
};

}  // namespace subray
