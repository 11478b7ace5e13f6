// The probabilities of the Zernike modes, in Noll's order: P_j = ‖A_j‖² and ∂P_j = 2 A_j·∂A_j.
#pragma once

#include "optics/light.hpp"
#include "optics/pupil.hpp"
#include "source/source.hpp"

namespace subray {

// The source about the optical axis, still in the orientation of its own frame; x0 and y0 flow along the
// instrument's axes. Angles are added last, so that a mode near darkness keeps its relative accuracy.
Cloud placed_cloud(const Source& source, const Placement& placement, double accuracy, int extra_degree);

// Orders 0..top for a cloud turned by `angle`.
Light cloud_mode_light(const Cloud& cloud, double angle, const Pupil& pupil, int top);

// The same in closed form for a centred uniform disk in the clear pupil; a1 and a2 are not covered.
Light disk_mode_light(double radius, const Parameters& parameters, int top);

// The same for a centred source that stays round, from its rings.
Light ring_mode_light(const Cloud& rings, const Parameters& parameters, const Pupil& pupil, int top);

// The whole edge in the instrument's frame, unless the source is too thin for edge integrals or has no edge.
std::optional<Outline> placed_outline(const Source& source, const Placement& placement, double accuracy);

// The same for a uniform source in the clear pupil, from such an edge.
Light outline_mode_light(const Outline& outline, int top);

// The best of these ways. It covers every order with light, and `wanted_order` unless that is far beyond
// them.
Light mode_light(const Source& source, const Placement& placement, const Pupil& pupil, double accuracy,
                 int wanted_order);

// Whether the source's derivatives keep it round: only then do the angular blocks stay apart.
bool stays_round(const Source& source);

}  // namespace subray
