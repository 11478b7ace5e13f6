// The QFI from ρ and ∂ρ as matrices. With ρ = L Lᵀ at its numerical rank, D = ∂ρ L⁺ᵀ and X = L⁺ D, in the
// eigenbasis of Lᵀ L,
//
//   H = 2 Σ_ij λ_i λ_j/(λ_i + λ_j) X_ij² + 4 ‖D - L X‖²,
//
// as in outline/edge_sums.hpp.
#pragma once

#include "state/qfi.hpp"
#include "state/solvers/density/density_sums.hpp"

namespace subray {

class SummedDensity {
 public:
  // `accuracy` as in quadrature_qfi.
  SummedDensity(SourceQuadrature quadrature, const RoundPupil& pupil, double accuracy,
                bool rings_allowed = true);

  // The rank ends at `floor` times the light of the brightest mode. The error is what this adds to the
  // accuracy.
  QfiResult qfi(double floor) const;

 private:
  ByParity<std::vector<Index>> classes_;
  QfiResult scales_;
  ByParity<SummedBlock> sums_;
};

}  // namespace subray
