// The sizes of the matrices that the methods fill, and the plans of the steps that they share.
#pragma once

#include "base/plan.hpp"
#include "state/observation.hpp"

namespace subray {

// The rows of a table of the light and its derivatives.
inline double table_rows(const Source& source) { return 1 + as_double(source.parameters.size()); }

// Of ρ's blocks in a round pupil, for a source whose nodes lie at these places between its mirrors.
struct BlockSizes {
  BlockSizes(const Source& source, const Array& x, const Array& y, Mirrors mirrors, const RoundPupil& pupil,
             double accuracy);

  int order;
  double blocks, rows;
  double modes, nodes, rank;  // of one block; the rank is about the number of eigenvalues above the accuracy
};

// Making a quadrature of this many nodes.
Plan plan_sampling(const Source& source, double nodes);
// RoundPupil::radial at this many radii, of which `batch` are held at once.
Plan plan_radial_table(const Aperture& aperture, int order, double radii, double batch);
// The singular values of A, which has these sides, with each ∂A as a companion.
Plan plan_svd(double modes, double nodes, double rows);

}  // namespace subray
