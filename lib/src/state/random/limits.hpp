// How far a calculation with random errors must go, and how far it can.
#pragma once

#include "base/plan.hpp"
#include "state/observation.hpp"

namespace subray {

// The light that noise may leave out of ρ. A small source's information lies in light of the order of its
// size squared.
double least_counting_light(const Observation& observation, double accuracy);

// Jitter widens each cluster's family, until those of a star and its planet are nearly dependent in modes
// that have hardly any light. Joining them by samples would cost far more than one family of this order does.
int single_family_order(const Observation& observation);
// Families that are farther apart are joined by their overlaps, however small the pivots. The factorisation
// is exact for overlaps that are off by `overlap_error`, which moves that share of the lesser clusters'
// light.
inline constexpr double loose_overlap_rounding = 0.25, overlap_error = 1e-12;

// Throws PointError if one step would take minutes or gigabytes. The words begin and end its reason.
void check_cost(const Plan& plan, std::string_view subject, std::string_view remedy);
// The same for random errors. They multiply the columns of ρ's factor, and no limit on a source's size
// foresees by how much.
void check_random_cost(const Plan& plan);
// The plan of a first solution, after that check, with the memory of the finer ones that may follow.
Plan with_room_to_refine(Plan plan);

// Under noise of the wavefront the factor is not graded. Throws PointError for a source so small that its
// light is under the rounding, where no estimate of the error could see it.
void check_size_for_noise(const Observation& observation);
[[noreturn]] void fail_in_faint_light(double reached, double tolerance);

}  // namespace subray
