// The shortcut to the quantum exponents of two stars in one place, each perhaps with a few companions. The
// pupil has inversion symmetry and no phase.
//
// Each companion is a point, and adds a matrix of rank one to the blocks of star_state.hpp. That keeps the
// digits of a tiny eigenvalue.
#pragma once

#include "base/plan.hpp"
#include "information/exponents/exponents.hpp"
#include "linalg/complex.hpp"
#include "state/observation.hpp"

namespace subray {

class StarPair {
 public:
  // Returns nullopt unless both hypotheses are such stars. It refers to their pupil and shapes. Throws
  // InputError.
  static std::optional<StarPair> of(const Observation& first, const Observation& second);

  // The radial order that holds all but `accuracy` of the light.
  int order(double accuracy) const;
  // Whether it is small enough for `compare`.
  bool fits(int order) const;
  Plan plan(int order) const;

  // Adds the pairs of eigenvalues, for states with these traces. Throws InputError and PointError.
  void compare(BoundedDivergences& comparison, std::array<double, 2> traces, double sky,
               double accuracy) const;

  struct Companion {
    Complex place;  // from the star. Behind a round pupil, the first companion lies on the x axis.
    double share;
  };
  struct System {
    std::vector<SourcePart> star;
    std::vector<Companion> companions;
  };

 private:
  bool has_companions() const { return !systems_[0].companions.empty() || !systems_[1].companions.empty(); }

  // The number of modes up to this order that the companions join in one block.
  Index joined_modes(int order) const;
  // The order of the pupil's map, which must hold the amplitudes that any source gives the modes up to
  // `order`.
  int map_order(int order) const;

  const Aperture* aperture_ = nullptr;
  std::array<System, 2> systems_;
  bool in_line_ = true;  // the companions lie in a mirror of the pupil, and leave the sine modes alone
};

}  // namespace subray
