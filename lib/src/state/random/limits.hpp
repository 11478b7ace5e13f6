// How far a calculation with random errors must go, and how far it can.
#pragma once

#include "base/plan.hpp"
#include "state/observation.hpp"

namespace subray {

// The light that noise may leave out of ρ. A small source's information lies in light of the order of its
// size squared.
double least_counting_light(const Observation& observation, double accuracy);

// Random errors multiply the columns of ρ's factor, and no limit on a source's size foresees by how much.
// Throws PointError if one step would take minutes or gigabytes.
void check_random_cost(const Plan& plan);

// Under noise of the wavefront the factor is not graded. Throws PointError for a source so small that its
// light is under the rounding, where no estimate of the error could see it.
void check_size_for_noise(const Observation& observation);
[[noreturn]] void fail_in_faint_light(double reached, double tolerance);

}  // namespace subray
