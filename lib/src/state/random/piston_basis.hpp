// The state under an independent piston of variance σ² on each opening:
//
//   ρ = exp(-σ²) ρ_0 + (1 - exp(-σ²)) ⊕ (ρ_0's block on each opening).
//
// Each opening has a small basis of its own, made from the emitters' fields there. If ρ_0(u, u') depends only
// on u - u', openings of one shape have the same block, and so has every unit combination of them. The first
// term reaches only a few combinations. The others are copies of the block alone, and are counted. The
// amplitudes are real if each shape, and the set of its places, has symmetry under inversion.
#pragma once

#include "base/plan.hpp"
#include "state/emitters.hpp"
#include "state/real_form.hpp"

namespace subray {

// Its members throw PointError.
class PistonBasis {
 public:
  // What the basis may leave out: of the light, and of the square of each derivative.
  struct Demand {
    double least_light, least_change;
  };
  // A block of ρ that occurs so many times. All sets of emitters have the same list, with the same modes.
  struct Block {
    ModalField field;
    double copies;
    double missing_light;  // what the basis has left out of it
  };

  PistonBasis(const Aperture& aperture, const Emitters& emitters, const Demand& demand);

  // Of the light of `count` emitters from `first` on.
  std::vector<Block> blocks(Index first, Index count, double piston) const;
  RealForm form() const { return is_real_ ? RealForm::real_part : RealForm::doubled; }
  // The rows and columns that a node and a mode take in that form.
  double repeats() const { return is_real_ ? 1 : 2; }
  // Of the first block, which is the largest.
  Index modes() const;
  Index nodes() const;
  // Making the basis and the blocks.
  const Plan& plan() const { return plan_; }

 private:
  struct ShapeBasis {
    ModalField local;     // on the first opening, in its own basis
    ModalField combined;  // (emitter, combination): the overlaps with its phase factors on the openings
    Index openings;
    double missing_light, missing_coherent_light;  // of one opening, and of the combinations
  };

  std::vector<ShapeBasis> shapes_;
  Plan plan_;
  bool is_real_ = false;
};

}  // namespace subray
