// A quadrature as harmonics on a few rings about the origin.
//
// A product of two amplitudes is g(r) times harmonics of θ, and g is band-limited, so it can be interpolated
// from Chebyshev rings. The transposed interpolation moves the weights from the nodes to those rings.
#pragma once

#include <array>

#include "pupil/modes/amplitudes.hpp"

namespace subray {

// For the harmonics cos nθ and sin nθ whose n has one parity.
struct HarmonicWeights {
  std::vector<Index> place;  // of each column of `harmonics` in the table; -1 if a mirror rules it out
  Matrix table;              // (ring, harmonic): the weights of g, and under them those of dg/dr
};

class RingWeights {
 public:
  // It refers to `quadrature`.
  explicit RingWeights(const SourceQuadrature& quadrature);

  const Array& radii() const { return radii_; }

  // For even functions of r alone: a column of `on_nodes` becomes one on the rings.
  Matrix radial(MatrixView on_nodes) const { return inner_product(interpolation_, on_nodes); }

  // Those of ρ, and then of each ∂ρ, up to this n. Even n first.
  std::vector<std::array<HarmonicWeights, 2>> harmonic(int highest) const;

 private:
  HarmonicWeights weights_of(const NodeDerivative* derivative, const Matrix& angular, bool odd) const;

  const SourceQuadrature& quadrature_;
  Polar points_;
  Array radii_;
  Matrix interpolation_;  // (node, ring), in r²
};

}  // namespace subray
