// ρ and ∂ρ of a quadrature as matrices, block by block.
#pragma once

#include "pupil/modes/basis.hpp"
#include "state/parity_classes.hpp"

namespace subray {

struct SummedBlock {
  Matrix density;               // on and under the diagonal
  std::vector<Matrix> changes;  // for each parameter: ∂ρ, from the block that it joins to this one
};

// Both leave out the modes that hold less than `accuracy` of the light and of each parameter's scale.
// One sums over the nodes, in the basis that fits the source.
ByParity<SummedBlock> densities_by_nodes(const SourceQuadrature& quadrature, const RoundPupil& pupil,
                                         const Vector& information_scale, double accuracy);
// The other sums over a few rings, in the Zernike modes.
ByParity<SummedBlock> densities_by_rings(const SourceQuadrature& quadrature, const RoundPupil& pupil,
                                         const Vector& information_scale, double accuracy);

// Whether to sum over rings, for centred nodes. In the clear pupil, a thin source is better summed over its
// nodes, in a basis that fits it and has far fewer modes than Zernike's.
inline bool suits_rings(const SourceQuadrature& nodes, const RoundPupil& pupil, double accuracy) {
  const double width = nodes.x.abs().maxCoeff(), height = nodes.y.abs().maxCoeff();
  return !pupil.clear() || 2 * max_order_for(std::min(width, height), accuracy) >
                               max_order_for(std::max(width, height), accuracy);
}

// From blocks whose `changes` are Aᵀ ∂A.
void add_transposed_halves(ByParity<SummedBlock>& sums, const SourceQuadrature& quadrature);

}  // namespace subray
