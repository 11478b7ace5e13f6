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
Vector propagated_sky(const State& state, const PupilModes& modes, const ComplexMatrix& mixing);
Plan plan_propagated_light(State& state, PupilModes modes, bool with_rest);

// Whether the light reaches a sorter in other fields than StateFactor's.
inline bool leaves_own_modes(const State& state) {
  return state.path.optics != nullptr || state.random.segment_piston > 0 || state.objective;
}
// The radial order of the pupil's own modes that holds the light behind its optics, if those keep it smooth.
int propagated_order(State& state);

// The light that reaches a sorter, for choosing its modes.
struct OwnModeLight {
  ModalField field;  // on the pupil's own modes, up to an order that holds most of it
  Vector rest;       // P and ∂P of the light beyond them
};
OwnModeLight propagated_field(State& state);

}  // namespace subray
