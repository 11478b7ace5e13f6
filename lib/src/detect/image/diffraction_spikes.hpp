// The information in the diffraction spikes of spike_image.hpp. Narrow gaps send their light thousands of λ/R
// away, too far for any grid, so the spikes are sampled at random places, which are the same in every run.
#pragma once

#include "detect/image/spike_image.hpp"
#include "detect/measurement.hpp"

namespace subray {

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
