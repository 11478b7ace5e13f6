// QFI of a uniform source at its numerical rank.
//
// Write ρ = L Lᵀ, and the amplitudes on the edge as B = L Z + R with R orthogonal to L. A parameter moves
// the edge outwards with weights W and changes the area at the rate g, so ∂ρ = B W Bᵀ - g ρ. In the
// eigenbasis of Lᵀ L,
//
//   H = 2 Σ_ij λ_i λ_j/(λ_i + λ_j) (Z W Zᵀ - g)_ij² + 4 ‖R W Zᵀ‖².
//
// Nothing is divided by a small eigenvalue. The last term stands for all that the rank leaves out, and is
// larger than its own error, so it also serves as the error estimate.
#pragma once

#include "pupil/modes/pupil_map.hpp"
#include "state/solvers/outline/outline_density.hpp"
#include "state/solvers/outline/transition_modes.hpp"

namespace subray {

// Beyond this many modes a block, the lanes' tables outgrow the cache and LAPACK is faster.
inline constexpr Index max_lane_modes = 280;

// For the parameters of one parity, summed over the blocks.
struct EdgeTerms {
  Matrix in_range;  // the first term
  // (node, node), on and above the diagonal: RᵀR and ZᵀZ, each times the ZᵀZ of the block that it is joined
  // to.
  Matrix beyond, sensitivity;
};

struct EdgeSums {
  std::vector<double> eigenvalues;
  ByParity<EdgeTerms> terms;
};

// `velocities` has a column W for each parameter of each parity. The two ways give the same sums: one
// block after another with LAPACK, or four small ones together in vector lanes.
//
// Behind a pupil, L and B are the map's images of the clear pupil's. The map can shrink an eigenvalue to less
// than what the rank left out, so Z is found with `shift` added to each. The clear pupil has a null map.
EdgeSums edge_sums_by_block(const OutlineDensity& density, const ByParity<Matrix>& velocities,
                            const PupilMap* map, double shift);
EdgeSums edge_sums_in_lanes(const OutlineDensity& density, const ByParity<Matrix>& velocities,
                            const PupilMap* map, double shift);

// For a source of this area in the clear pupil.
EdgeSums edge_sums_in_transition(const OutlineDensity& density, const ByParity<Matrix>& velocities,
                                 const TransitionModes& modes, double area);

}  // namespace subray
