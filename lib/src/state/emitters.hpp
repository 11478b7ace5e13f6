// A source as incoherent points in the instrument's frame. Points of several colours or hypotheses may stand
// in one list.
#pragma once

#include "pupil/carrier.hpp"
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
  bool changes_depth() const;
  // The highest radial order in any derivative of the phase, apart from the tilt of a sideways motion.
  int derivative_order() const;

  Emitters subset(std::span<const Index> chosen) const;
  // Both have the same aberration and parameters.
  void append(const Emitters& others);
  // Turns one colour's normalised light into its part of a band, with Colour::chain_rule.
  void weigh(double weight, const Matrix& chain_rule);

  SourceQuadrature nodes;  // each depth is the whole one, times the frequency
  Array frequency;
  Wavefront aberration;  // at the band's central frequency, and without depth
  bool is_aberrated;     // apart from the derivatives
};

}  // namespace subray
