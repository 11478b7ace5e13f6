// A source's emitters as an objective of high aperture sees them: each with its dipoles, and normalised to
// the light that passes the pupil. All these throw PointError.
#pragma once

#include "state/random/screened.hpp"

namespace subray {

// The emitters of any observation, as screened_emitters takes its arguments. Their light is 1.
Emitters emitters_of(const Observation& observation, const Wavefront& wavefront, double accuracy,
                     const NodesAtAccuracy& sample, double thoroughness = 1);

// The wavefront without the phase that all the source's points share, which is only a unitary change.
Wavefront flat_wavefront(const Observation& observation);

// The light that passes the pupil from a source whose dipoles have a mean |μ|² of 1, and then its
// derivatives.
Vector passed_light(const Observation& observation);

// Whether a parameter turns a dipole or widens its cone, or the parts of a scene radiate unlike.
bool acts_through_dipoles(const Observation& observation, Index mu);

// Whether a parameter lights a column of a dipole that is dark, as the wobble of a fixed one does.
bool lights_dark_dipole(const Observation& observation);

// The error that rounding leaves in the QFI of a tiny source, or where a parameter changes a faint column of
// a dipole.
double objective_rounding(const Emitters& emitters, bool takes_dark_limit);

// Throws if one step of the high-aperture model would take minutes or gigabytes.
void check_vector_cost(const Plan& plan);

}  // namespace subray
