// A random pointing error blurs the source with a Gaussian. Each node becomes a Gauss-Hermite rule about its
// place, or else many nodes share one lattice, on which the trapezoid rule holds for each of their Gaussians.
#pragma once

#include "scene/source_quadrature.hpp"

namespace subray {

// In standard deviations. It counts for the limits and the cost, as a Gaussian source's extent does.
inline constexpr double jitter_reach = 6;

// The blurred nodes must integrate waves up to the wave number `band`, times a polynomial of `extra_degree`.
struct Blur {
  double jitter, band, accuracy;
  int extra_degree = 0;
};

// These take normalised nodes, and throw PointError if there would be too many.
SourceQuadrature blurred(const SourceQuadrature& nodes, const Blur& blur);
// For Source::rings.
SourceQuadrature blurred_rings(const SourceQuadrature& rings, const Blur& blur);

// Fewer nodes for the round groups that move as one, where waves up to `band` need be right only to
// `accuracy` of the faintest part's light, or of a small group's own signal. The nodes have no mirrors.
SourceQuadrature coarsened(const SourceQuadrature& nodes, double band, double accuracy,
                           double faintest_share);

}  // namespace subray
