// The light in any orthonormal modes, from their complex amplitudes.
#pragma once

#include <functional>

#include "detect/incident_light.hpp"
#include "detect/outcome_sums.hpp"

namespace subray {

struct ModeProjection {
  // A column for each mode: its coefficients on the aperture's own modes P q_j, which here have no factor
  // (-i)^p. Further rows stand for what lies beyond those, and keep the columns orthonormal.
  ComplexMatrix coefficients;
  // Instead, its overlaps with P Z_j. The remaining light is then a difference, which fails if it is tiny.
  bool on_clear = false;

  Index size() const { return 2 * coefficients.size(); }
};

// For the order to which the field is expanded.
using ProjectionMaker = std::function<std::shared_ptr<const ModeProjection>(int max_order)>;

// The rows that make these columns orthonormal, appended. The columns are parts of orthonormal ones.
ComplexMatrix with_complement(const ComplexMatrix& coefficients);

struct ProjectedLight {
  Probabilities light;      // an outcome for each detector, and one for the rest
  ComplexMatrix coherence;  // between the detectors
};

// `mixing` is (detector, mode), or empty for a detector on each mode. Without `with_rest`, that outcome
// may be wrong.
ProjectedLight projected_light(IncidentLight& incident, const ProjectionMaker& modes,
                               const ComplexMatrix& mixing, bool with_rest);

// As DiscreteMeasurement::squared_coherence, for IncidentLight::modes.
Matrix squared_zernike_coherence(IncidentLight& incident, double light);

void add_projection_cost(const Observation& observation, Cost& cost);

}  // namespace subray
