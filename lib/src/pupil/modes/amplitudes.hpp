// Rows of A and ∂A on a batch of a quadrature's nodes: A_jk = sqrt(w_k) a_j(r_k), so that ρ = A Aᵀ.
#pragma once

#include "pupil/modes/basis.hpp"

namespace subray {

// Nodes are taken this many at a time, so that their tables stay in the cache.
inline constexpr Index batch_length = 128;

// A derivative in polar components, times sqrt(w). `log_derivative` is that of sqrt(w).
struct PolarDerivative {
  Array outward, around, log_derivative;
};

struct NodeBatch {
  // Up to batch_length nodes.
  NodeBatch(const SourceQuadrature& quadrature, Index first);

  Index size() const { return amplitude.size(); }

  Array amplitude;  // sqrt(w)
  Polar points;
  std::vector<PolarDerivative> derivatives;
};

class Amplitudes {
 public:
  Amplitudes(const SourceQuadrature& quadrature, Index first, const Basis& basis, const RoundPupil& pupil);

  Index size() const { return batch_.size(); }
  void value(const Mode& mode, double* out) const;
  void derivative(const Mode& mode, Index derivative, double* out) const;

 private:
  NodeBatch batch_;
  RadialTable radial_;
  Matrix angular_;
};

}  // namespace subray
