// Mode probabilities of a uniform source behind a pupil that is not clear: P is the diagonal of Mᵀ ρ M, with
// the clear pupil's ρ in closed form, and ∂P = Σ W (B M)² - P Σ W along the edge.
#pragma once

#include "state/diagonal/zernike_probabilities.hpp"

namespace subray {

// For an edge within this distance of the axis. Returns nullopt if the general route is cheaper.
std::optional<int> edge_map_order(const ModeRequest& request, double reach);

// `outline` is in the instrument's frame. Returns nullopt if the sums cancel to fewer digits than the request
// needs, or if the pupil's map would be too large.
std::optional<Probabilities> probabilities_behind_pupil(Outline outline, const ModeRequest& request);

}  // namespace subray
