// The image far from the source, where the pupil's straight edges gather the light into spikes.
//
// At a distance s along the spike of some parallel edges and t across it, a point gives the amplitude
// Σ ± exp(-2πi x·u)/(4π² s t), summed over the edges' ends u. Narrow gaps send their light thousands of λ/R
// away, too far for any grid, so the spikes are sampled at random places, which are the same in every run.
#pragma once

#include "detect/measurement.hpp"
#include "pupil/area/boundary.hpp"

namespace subray {

// The straight parts of a pupil's outline that have one direction. They make one spike.
struct ParallelEdges {
  double angle = 0;  // of the edges
  double length = 0;
  // Their ends, one edge after another. The light lies to the left of the way from the first to the second.
  std::vector<Vertex> ends = {};
};

struct SpikeSums {
  double light, light_deviation;
  Matrix per_photon;  // the information
  Vector deviation;   // the standard error of its diagonal
};

class DiffractionSpikes {
 public:
  // Returns nullopt for a pupil without straight edges or of uneven amplitude, with a phase, a band or a sky,
  // or for a source of too many nodes.
  static std::optional<DiffractionSpikes> of(const State& state);

  // Of the light around the source's centre, times a `weight` of the distance that is 0 within `inner`. It
  // samples until the sums are `enough`, or for about a minute.
  SpikeSums beyond(double inner, const std::function<double(double)>& weight,
                   const std::function<bool(const SpikeSums&)>& enough) const;

  // False if the pupil has curved edges too, whose light is in no spike.
  bool has_all_edges() const { return has_all_edges_; }

 private:
  DiffractionSpikes(std::vector<ParallelEdges> families, SourceQuadrature nodes, const Aperture& aperture);

  std::vector<ParallelEdges> families_;
  SourceQuadrature nodes_;
  double area_, radius_;
  bool has_all_edges_;
};

}  // namespace subray
