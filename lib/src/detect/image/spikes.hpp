// The image far from the source, where the pupil's straight edges gather the light into spikes.
//
// At a distance s along the spike of some parallel edges and t across it, a point gives the amplitude
// Σ ± exp(-2πi x·u)/(4π² s t), summed over the edges' ends u. Narrow gaps send their light thousands of λ/R
// away, too far for any grid, so the spikes are sampled at random places, which are the same in every run.
#pragma once

#include "detect/measurement.hpp"
#include "pupil/area/straight_edges.hpp"

namespace subray {

struct SpikeSums {
  double light;
  Matrix per_photon;  // the information
  Vector deviation;   // the standard error of its diagonal
};

class Spikes {
 public:
  // Nothing for a pupil without straight edges or of uneven amplitude, with a phase, a band or a sky, or for
  // a source of too many nodes.
  static std::optional<Spikes> of(const IncidentLight& incident);

  // Of the light around the source's centre, times a `weight` of the distance that is 0 within `inner`. It
  // samples until the sums are `enough`, or for some seconds.
  SpikeSums beyond(double inner, const std::function<double(double)>& weight,
                   const std::function<bool(const SpikeSums&)>& enough) const;

 private:
  Spikes(std::vector<ParallelEdges> families, SourceQuadrature nodes, const Aperture& aperture);

  std::vector<ParallelEdges> families_;
  SourceQuadrature nodes_;
  double area_, radius_, length_ = 0;
};

}  // namespace subray
