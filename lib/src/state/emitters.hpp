// A source as incoherent points in the instrument's frame. Points of several colours or hypotheses may stand
// in one list. Under noise of the wavefront a point stands there once for each of its screens, and behind an
// objective of high aperture, once for each of its DipoleColumns.
#pragma once

#include "pupil/carrier.hpp"
#include "pupil/screens.hpp"
#include "scene/light/band.hpp"
#include "scene/source_quadrature.hpp"

namespace subray {

struct Emitters {
  // `quadrature` has no mirrors, and its lengths are in the λ/R of the wavefront's colour.
  Emitters(SourceQuadrature quadrature, const Wavefront& wavefront);

  Index size() const { return nodes.size(); }
  Index parameters() const { return std::ssize(nodes.derivatives); }
  Carrier carrier(Index k) const {
    return {nodes.x[k], nodes.y[k], nodes.z[k], is_aberrated ? frequency[k] : 0};
  }
  const Objective* objective() const { return aberration.objective(); }
  bool changes_depth() const;
  bool changes_dipoles(Index mu) const;
  // The highest radial order in any derivative of the phase, apart from the tilt of a sideways motion and an
  // objective's Φ.
  int derivative_order() const;

  bool has_screens() const { return !screens.empty(); }
  // As Screens::terms, for all the screens.
  std::vector<PhaseTerm> screen_terms(double radius) const;
  // The polynomial degree that the screens add on the pupil's enclosing circle.
  int screen_degree(double accuracy) const;

  Emitters subset(std::span<const Index> chosen) const;
  // Both have the same aberration and parameters, and both have screens or neither.
  void append(const Emitters& others);
  // Turns one colour's normalised light into its part of a band.
  void weigh(double weight, const ChainRule& chain_rule);

  SourceQuadrature nodes;  // each depth is the whole one, times the frequency
  Array frequency;
  Wavefront aberration;         // at the band's central frequency, and without depth
  bool is_aberrated;            // apart from the derivatives
  std::vector<Screen> screens;  // none, or a factor of each one's field
  double missing_light = 0;     // the most that the screens which were left out have
  DipoleColumns dipoles;        // a column for each; empty in the paraxial model
};

}  // namespace subray
