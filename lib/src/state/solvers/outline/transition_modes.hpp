// For a large source that is nearly round: the modes that its edge can touch.
//
// The source lies between two disks. A mode that the outer one leaves dark has no light. One that the inner
// one fills is an eigenvector of ρ, on the plateau 1/(π area), with no amplitude on the edge. Both kinds are
// eigenvectors of the sum of the two disks' states, for each azimuthal order, and only the rest need solving.
#pragma once

#include "state/solvers/outline/edge_factor.hpp"

namespace subray {

// The disks' eigenvalues are right to a few roundings of 1, so ρ's must end well above that.
inline constexpr double min_transition_floor = 256 * epsilon;

struct BoundingDisks {
  explicit BoundingDisks(const Outline& outline);

  // Whether its modes are less work than the fitted basis.
  bool pays() const { return inner > 0.6 * outer && inner * inner > 4.2 * outer; }

  double inner = 0, outer = 0;
};

class TransitionModes {
 public:
  // A mode goes if its share of light in the outer disk, or outside the inner one, is under `level`.
  TransitionModes(const BoundingDisks& disks, int max_order, double level);

  // How many modes lie on the plateau.
  Index filled() const { return filled_; }

  // `density` is in the Zernike basis of this order. The rows of the result are no modes of it.
  EdgeFactor factor(const OutlineDensity& density, Mirrors parity) const;

 private:
  std::vector<Matrix> kept_;  // for each m: (radial order, mode)
  Index filled_ = 0;
};

}  // namespace subray
