// The quantum Fisher information H_μν = 2 Σ_ij (∂_μρ)_ij (∂_νρ)_ij / (λ_i + λ_j) of a source in its own
// frame.
#pragma once

#include <vector>

#include "math/numbers.hpp"
#include "optics/pupil.hpp"
#include "source/source.hpp"

namespace subray {

struct Quantum {
  Matrix information;
  std::vector<double> eigenvalues;  // in no order, a degenerate one repeated
  Vector ceiling;    // about 4‖∂A‖², which no QFI exceeds: the scale of errors in each parameter
  double error = 0;  // an upper estimate, relative to sqrt(H_μμ H_νν)
  double quadrature_error = 0, contrast = 1;  // those of the cloud
  double shift_error = infinity;  // of the elements between shifts, where that is known to be less
  Vector growth = {};             // of a small source: the mean of (∂ ln w)², which its ceiling leaves out
  std::vector<Index> lost = {};   // parameters whose information is under the rounding, and is given as 0
  bool moving_edges = false;

  // The smallest H_μμ/ceiling, leaving out parameters with no information at all.
  double weakest_share() const;
};

// Under this thickness times tolerance, the edge formulas are not tried.
inline constexpr double least_outline_product = 3e-12;
// Beyond this many modes a block, the lanes' tables outgrow the cache and LAPACK is faster.
inline constexpr Index most_lane_modes = 280;

// By the fastest path that holds `tolerance`. Throws PointError if none does.
Quantum quantum_information(const Source& source, const Pupil& pupil, double tolerance);

// The general path, for any source, with no cut-off on the eigenvalues.
Quantum general_quantum(const Source& source, const Pupil& pupil, double tolerance);

// The general path on one quadrature, leaving out modes with less than `accuracy` of the ceiling.
Quantum cloud_quantum(Cloud cloud, const Pupil& pupil, double accuracy);

// A source that stays round, block by block in the azimuthal order, from one set of rings.
Quantum round_quantum(const Cloud& rings, const Pupil& pupil, double accuracy);

// The uniform disk in the clear pupil, from its prolate blocks. Not for a1 or a2.
Quantum disk_quantum(double radius, const Parameters& parameters, double tolerance);

// A uniform source in the clear pupil, from integrals along its edge. Eigenvalues under `floor` times the
// largest are treated to first order only. The error can be large, as it is for a thin source.
Quantum outline_quantum(Outline outline, double floor, bool lanes_allowed = true);

[[noreturn]] void fail_in_rounding(double reached, double tolerance);

void zero_parameter(Matrix& information, Index mu);

// The largest, relative to sqrt(diagonal_μ diagonal_ν).
double relative_difference(const Matrix& one, const Matrix& other, const Vector& diagonal);

}  // namespace subray
