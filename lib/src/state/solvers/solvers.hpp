// The solvers, and the steps of them that the tests hold against each other.
#pragma once

#include "state/dark_limit.hpp"
#include "state/solver.hpp"

namespace subray {

extern const Solver pixel_solver, disk_table_solver, prolate_solver, rim_solver, radial_solver, line_solver,
    outline_solver, gram_solver, density_solver, quadrature_solver, field_solver;

// On one quadrature, leaving out modes with less than `accuracy` of the information's scale.
QfiResult quadrature_qfi(SourceQuadrature quadrature, const RoundPupil& pupil, double accuracy,
                         const Thermal& thermal = {}, const std::optional<DarkLimit>& limit = {});

// Eigenvalues under `floor` times the largest are treated to first order only. The error can be large, as it
// is for a thin source. The shortcuts are vector lanes for a small source, and TransitionModes for a large
// one.
QfiResult outline_qfi(Outline outline, double floor, bool shortcuts = true);

// Keeps only the symmetry that the outline shares with the pupil. Returns true if that is a half turn, which
// then takes the place of the mirror in x.
bool face_pupil(Outline& outline, const Symmetry& pupil, double angle);

// outline_qfi behind a pupil that is not clear, for a source that is turned by `angle`. The pupil or the
// source must have inversion symmetry. Returns nullopt if the pupil's map would be too large.
std::optional<QfiResult> mapped_outline_qfi(Outline outline, const Aperture& aperture, double angle,
                                            double floor, bool lanes_allowed = true);

}  // namespace subray
