// With eigenpairs (p_i, u_i) of ρ and (q_j, v_j) of σ, the quantum exponents are the classical ones of the
// pairs (p_i, q_j) with the weights |u_iᴴ v_j|², null spaces included (Nussbaum and Szkoła, Ann. Statist. 37,
// 1040, 2009). About the centre of the more compact state the modes are graded, so Jacobi's method gives its
// tiny eigenvalues to their own size.
#pragma once

#include <span>

#include "information/exponents/exponents.hpp"
#include "state/state.hpp"

namespace subray {

enum class ComparisonBasis {
  clusters,   // a family for each part of a wide scene
  own_modes,  // the pupil's own, about the more compact source
  full_rank,  // the same, with each part of a scene sampled finely enough to light them all
};

// Adds the terms of one colour, or with several, of their sum. `sky` is in each mode. Returns false if
// clusters are asked for, and either gain nothing or cannot hold the faint eigenvalues that count. Throws
// PointError.
bool compare_states(BoundedDivergences& comparison, std::span<const ColourState* const> first,
                    std::span<const ColourState* const> second, double sky, ComparisonBasis basis);
std::optional<Plan> plan_comparison(std::span<const ColourState* const> first,
                                    std::span<const ColourState* const> second, double sky,
                                    ComparisonBasis basis);

}  // namespace subray
