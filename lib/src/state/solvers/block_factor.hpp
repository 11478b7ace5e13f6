// The singular values of one block of A, with its derivatives as companions.
//
// A parameter that moves light between the nodes of a small source changes A by far more than it changes ρ,
// and the difference would be lost in rounding. But ∂A + AΩ gives the same ∂ρ for any antisymmetric Ω. With
// q = sqrt(w), h = ∂q and Ω = h qᵀ - q hᵀ, a change of weight acts only on the differences a(r_k) - ā of the
// amplitudes from their mean, which are as small as the source.
#pragma once

#include <functional>

#include "linalg/svd.hpp"
#include "pupil/kinds/round_pupil.hpp"
#include "scene/source_quadrature.hpp"
#include "state/qfi.hpp"

namespace subray {

// A result with the scales of its errors, and no information yet.
QfiResult scales_of(const SourceQuadrature& quadrature, const Aperture& aperture);

// `fill` writes the rows of [A ∂A]ᵀ from a given node on: `modes` columns of A, and `width` in all. In the
// block that begins with the piston, `own_columns` says where the derivatives that stay in it begin; it is -1
// for every other derivative.
Svd factor_block(const SourceQuadrature& quadrature, const RoundPupil& pupil, Index modes, Index width,
                 const std::vector<Index>& own_columns, const std::function<void(Index, MatrixSpan)>& fill,
                 bool keep_null_space = false);

}  // namespace subray
