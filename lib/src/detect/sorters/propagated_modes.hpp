// The light in a sorter's modes, from their samples in the plane of its optics. It serves any modes, and any
// light.
#pragma once

#include "detect/sorters/projection.hpp"
#include "optics/propagation.hpp"

namespace subray {

// Some of a sorter's modes. Different blocks share no node.
struct ModeBlock {
  Index first_mode;
  PlaneFields modes;
};

struct PupilModes {
  Index count;
  DetectorDemand demand;
  // It may refer to the sorter and to the light. Modes that are not orthogonal must create no light.
  std::function<std::vector<ModeBlock>(const PupilPlane&)> sample;
  std::vector<double> numbers;  // with the plane, these fix the samples
};

// The modes with these coefficients on the pupil's own, a column for each. `identity` stands for the
// coefficients, which are asked for only when the samples are made.
PupilModes own_pupil_modes(const Aperture& aperture, Index count, int max_order, double identity,
                           std::function<ComplexMatrix()> coefficients);
// All of the pupil's own modes up to this order.
PupilModes own_pupil_modes(const Aperture& aperture, int max_order);

// As projected_light.
ProjectedLight propagated_light(State& state, PupilModes modes, const ComplexMatrix& mixing, bool with_rest);
// What each detector gets of a sky of 1.
Vector propagated_sky(State& state, PupilModes modes, const ComplexMatrix& mixing);
Plan plan_propagated_light(State& state, PupilModes modes, bool with_rest);

// The amplitudes in the modes, some rows at a time. Returns the light outside them, as one outcome.
Probabilities visit_propagated_amplitudes(State& state, PupilModes modes,
                                          const std::function<void(const ModalField&)>& visit);

// The radial order of the pupil's own modes that holds the light behind its optics, if those keep it smooth.
int propagated_order(State& state);

}  // namespace subray
