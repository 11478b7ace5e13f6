// The quantum exponents of two stars in one place, each perhaps with a few companions, in a round pupil.
//
// A round star's state splits into a small block for each azimuthal order. Each companion is a point, and
// adds a matrix of rank one to those. Neither step loses the digits of a tiny eigenvalue.
#pragma once

#include "information/exponents/exponents.hpp"
#include "scene/shapes/scene.hpp"
#include "state/observation.hpp"

namespace subray {

class StarPair {
 public:
  // Nothing unless the two are such. It refers to their pupil and shapes. Throws InputError.
  static std::optional<StarPair> of(const Observation& first, const Observation& second);

  // The radial order that holds all but `accuracy` of the light.
  int order(double accuracy) const;
  // The number of modes up to this order that the companions join in one block.
  Index joined_modes(int order) const;
  // Whether it is small enough for `compare`.
  bool fits(int order) const;

  // Adds the pairs of eigenvalues, for states with these traces. Throws InputError and PointError.
  void compare(BoundedComparison& comparison, std::array<double, 2> traces, double sky,
               double accuracy) const;

  struct Companion {
    double radius, angle, share;  // the angle is from the first companion
  };
  struct System {
    std::vector<SourcePart> star;
    std::vector<Companion> companions;
  };

 private:
  bool has_companions() const { return !systems_[0].companions.empty() || !systems_[1].companions.empty(); }

  const RoundPupil* pupil_ = nullptr;
  std::array<System, 2> systems_;
  bool in_line_ = true;  // so that the companions leave the sine modes alone
};

}  // namespace subray
