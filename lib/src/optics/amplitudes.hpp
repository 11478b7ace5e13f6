// Rows of A and ∂A on a stretch of a cloud's nodes: A_jk = sqrt(w_k) a_j(r_k), so that ρ = A Aᵀ.
#pragma once

#include "optics/basis.hpp"

namespace subray {

// Nodes are taken this many at a time, so that their tables stay in the cache.
inline constexpr Index stretch_length = 128;

// A flow in polar components, times sqrt(w). `growth` is that of sqrt(w).
struct PolarFlow {
  Array outward, around, growth;
};

struct Stretch {
  // Up to stretch_length nodes.
  Stretch(const Cloud& cloud, Index first);

  Index size() const { return amplitude.size(); }

  Array amplitude;  // sqrt(w)
  Polar points;
  std::vector<PolarFlow> flows;
};

class Amplitudes {
 public:
  Amplitudes(const Cloud& cloud, Index first, const Basis& basis, const Pupil& pupil);

  Index size() const { return stretch_.size(); }
  void value(const Mode& mode, double* out) const;
  void derivative(const Mode& mode, Index flow, double* out) const;

 private:
  Stretch stretch_;
  RadialTable radial_;
  Matrix angular_;
};

}  // namespace subray
