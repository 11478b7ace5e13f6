// The image far from the source, where the pupil's straight edges gather the light into spikes.
//
// At a distance s along the spike of some parallel edges and t across it, a point gives the amplitude
// Σ ± exp(-2πi x·u)/(4π² s t), summed over the edges' ends u.
#pragma once

#include "linalg/complex.hpp"
#include "pupil/area/boundary.hpp"
#include "scene/source_quadrature.hpp"

namespace subray {

// The straight parts of a pupil's outline that have one direction. They make one spike.
struct ParallelEdges {
  double angle = 0;  // of the edges
  double length = 0;
  // Their ends, one edge after another. The light lies to the left of the way from the first to the second.
  std::vector<Vertex> ends = {};
};

std::vector<ParallelEdges> parallel_edges(const PupilBoundary& boundary);

// A point's light at even steps, blurred by the source, whose nodes lie at these places along them. The
// information lies on the flanks of the light's peaks, so those are also widened by about two steps.
Array blurred(const Array& point, double step, const Array& places, const Array& weights);

// One spike's image, in its own frame: y runs along the spike and x across it.
class SpikeImage {
 public:
  SpikeImage(const ParallelEdges& edges, const SourceQuadrature& nodes);

  const SourceQuadrature& nodes() const { return nodes_; }

  // A point's light at this distance, summed across the spike, times y² and a constant. It rises where the
  // distance resolves a gap, and rows of segments make it a comb.
  double light_across(double y) const;
  // I and each ∂I at these places, times (4π² y)² and the pupil's area.
  Matrix at(const Array& x, const Array& y) const;
  // Roughly, the light at these evenly spaced places across the spike, summed over some along it.
  Array profile(const Array& x, const Array& y) const;

 private:
  // One coordinate of the edges' ends. Segments in rows and columns share few values, and so few waves.
  class EndCoordinate {
   public:
    explicit EndCoordinate(const Array& values);

    // exp(-2πi x u) at each end.
    ComplexArray waves(double x) const;

   private:
    std::vector<double> distinct_;
    std::vector<Index> places_;
  };

  SpikeImage(const Eigen::ArrayX3d& ends, SourceQuadrature nodes);

  SourceQuadrature nodes_;
  Array u_, v_, signs_;
  EndCoordinate across_, along_;
  Matrix shifts_;  // exp(2πi r·u) as a real matrix: (end, node)
};

}  // namespace subray
