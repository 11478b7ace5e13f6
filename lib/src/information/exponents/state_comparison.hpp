// With eigenpairs (p_i, u_i) of ρ and (q_j, v_j) of σ, the quantum exponents are the classical ones of the
// pairs (p_i, q_j) with the weights |u_iᴴ v_j|², null spaces included (Nussbaum and Szkoła, Ann. Statist. 37,
// 1040, 2009). About the centre of the more compact state the modes are graded, so Jacobi's method gives its
// tiny eigenvalues to their own size.
#pragma once

#include <span>

#include "detect/incident_light.hpp"
#include "information/exponents/exponents.hpp"

namespace subray {

// Adds the terms of one colour, or with several, of their sum. `sky` is in each mode. `thorough` gives each
// part of a scene its full rank. Throws PointError.
void compare_states(BoundedComparison& comparison, std::span<const ColouredLight* const> first,
                    std::span<const ColouredLight* const> second, double sky, bool thorough);

}  // namespace subray
