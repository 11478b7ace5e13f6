// The light in any orthonormal modes, from the state's factor. It is the general route of every sorter.
#pragma once

#include "state/diagonal/outcome_sums.hpp"
#include "state/state.hpp"

namespace subray {

struct ModeProjection {
  double bytes() const { return bytes_of(coefficients); }

  // A column for each mode: its coefficients on the pupil's own modes. Further rows stand for what lies
  // beyond those, and keep the columns orthonormal.
  ComplexMatrix coefficients;
  // If set, the columns are instead the modes' overlaps with the members of the factor's families. The
  // remaining light is then a difference, which fails if it is tiny.
  bool on_members = false;
};

struct SortedModes {
  BasisDemand demand;
  // For the factor of one cluster.
  std::function<std::shared_ptr<const ModeProjection>(const StateFactor&)> projection;
  bool on_members = false;  // whether every projection will be, for the plan
};

// B with BᴴB = 1 - overlaps.
ComplexMatrix complement_of_overlaps(const ComplexMatrix& overlaps);
// The rows that make these columns orthonormal, appended. The columns are parts of orthonormal ones.
ComplexMatrix with_complement(const ComplexMatrix& coefficients);

struct ProjectedLight {
  Probabilities light;  // an outcome for each detector, and one for the rest
  // Between the detectors, with a block for each two polarisations, if the light is bunched.
  ComplexMatrix coherence;
};

// The detectors' sums over the clusters of a source.
class ProjectionSums {
 public:
  // The coherence is found for so many polarisations, which may be none.
  ProjectionSums(Index parameters, Index modes, const ComplexMatrix& mixing, bool with_rest,
                 Index polarisations);

  void add_cluster(const StateFactor& factor, const ModeProjection& projection);
  // Amplitudes in the modes and outside them, with the light that rounding can leave in each.
  void add_parts(ModalField sorted, const ModalField& rest, const Vector& dark_levels, double rest_level);
  ProjectedLight finish();

 private:
  Vector detected() const;
  void add_amplitudes(ModalField field, const ComplexMatrix& conjugate, Vector& mode_light);
  void add_sorted(ModalField sorted);
  void add_rest(const ModalField& sorted, const ModalField& residual);
  void add_dark_levels(const StateFactor& factor, const ModeProjection& projection, Vector levels,
                       const Vector& mode_light);

  Index detectors_;
  bool with_rest_;
  ComplexMatrix to_detectors_, to_loss_;
  OutcomeSums sums_;
  ComplexMatrix coherence_;
  double light_by_difference_ = 0;
};

// `mixing` is (detector, mode), or empty for a detector on each mode. Without `with_rest`, that outcome may
// be wrong.
ProjectedLight projected_light(State& state, const SortedModes& modes, const ComplexMatrix& mixing,
                               bool with_rest);
// As DiscreteMeasurement::squared_coherence, for every mode of State::modes.
Matrix squared_zernike_coherence(State& state, double light);

// The plans of those two. The first is for this many modes.
Plan plan_projection(State& state, const SortedModes& modes, Index count);
Plan plan_zernike_coherence(State& state);

}  // namespace subray
