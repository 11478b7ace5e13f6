// One source in front of one aperture: all that the density operator depends on.
#pragma once

#include "optics/pupils/round_pupil.hpp"
#include "scene/source.hpp"

namespace subray {

struct Observation {
  Source source;
  Placement placement;
  const Aperture& aperture;
  double tolerance;

  // What source and aperture have in common, in the source's own frame. A mirror of the source is one of the
  // aperture for every angle only if that is round.
  Symmetry symmetry() const { return aperture.symmetry().round ? source.symmetry() : Symmetry(); }

  bool has_round_pupil() const { return aperture.as_round() != nullptr; }
  bool has_clear_pupil() const { return has_round_pupil() && aperture.as_round()->clear(); }
  // Only if it has one.
  const RoundPupil& round_pupil() const { return *aperture.as_round(); }
};

}  // namespace subray
