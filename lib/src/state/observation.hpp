// One source in front of one aperture, in one colour: all that the density operator depends on.
#pragma once

#include <limits>

#include "base/plan.hpp"
#include "pupil/kinds/round_pupil.hpp"
#include "pupil/random_errors.hpp"
#include "scene/source.hpp"
#include "state/thermal.hpp"

namespace subray {

struct Observation {
  Source source;
  Placement placement;
  const Aperture& aperture;
  double tolerance;
  // Null unless the light has a phase that matters, from an aberration, from depth or from random errors.
  const Aberration* aberration = nullptr;
  Thermal thermal = {};
  // How many of the largest eigenvalues of ρ a solver must give.
  int eigenvalue_count = std::numeric_limits<int>::max();
  RandomErrors random = {};
  std::optional<Objective> objective = {};  // of the high-aperture model, whose light always has a phase

  bool has_wavefront_error() const { return aberration != nullptr; }
  // Throws PointError.
  Wavefront wavefront() const {
    return has_wavefront_error() ? Wavefront(*aberration, source.point, source.parameters, objective)
                                 : Wavefront(source.point, std::ssize(source.parameters));
  }

  Index polarisations() const { return objective ? objective->polarisations() : 1; }
  // Each polarisation has its share of the sky.
  Thermal thermal_per_mode() const {
    return {thermal.sky / as_double(polarisations()), thermal.occupation, thermal.log_derivative};
  }
  // Whether part of the light fades with the source's height above the cover glass.
  bool has_evanescent_light() const { return objective && objective->critical_radius() < aperture.edge(); }
  // What source, aperture and phase have in common, in the source's own frame. A mirror of the source is one
  // of the aperture for every angle only if that is round.
  Symmetry symmetry() const { return has_round_pupil() ? source.symmetry() : Symmetry(); }

  // A phase counts as part of the pupil.
  bool has_round_pupil() const { return aperture.as_round() != nullptr && !has_wavefront_error(); }
  bool has_clear_pupil() const { return has_round_pupil() && aperture.as_round()->clear(); }
  // For a method that knows the source only by its nodes or rings. Those hold the jitter, which is then no
  // phase.
  bool has_phase_beyond_nodes() const {
    return has_wavefront_error() && (source.jitter == 0 || random.has_wavefront_noise() ||
                                     source.shape.traits().depth || !wavefront().vanishes());
  }
  bool takes_round_nodes() const { return aperture.as_round() != nullptr && !has_phase_beyond_nodes(); }
  // Only if the aperture is round.
  const RoundPupil& round_pupil() const { return *aperture.as_round(); }

  Observation of(const Source& other, const Placement& where) const {
    return {other, where, aperture, tolerance, aberration, thermal, eigenvalue_count, random, objective};
  }
};

}  // namespace subray
