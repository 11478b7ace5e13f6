// The quantum Fisher information H_μν = 2 Σ_ij (∂_μρ)_ij (∂_νρ)_ij / (λ_i + λ_j) of a source in its own
// frame.
#pragma once

#include <vector>

#include "base/numbers.hpp"
#include "linalg/matrix.hpp"

namespace subray {

// Rounding leaves about 30 ε of ∂A, so information under this share of its scale is made of errors alone.
inline constexpr double rounding_level = 1e-27;

struct QfiResult {
  Matrix information;
  std::vector<double> eigenvalues;  // in no order, a degenerate one repeated
  Vector information_scale;  // about 4‖∂A‖², which no QFI exceeds: the scale of each one's errors
  double error = 0;          // an upper estimate, relative to sqrt(H_μμ H_νν)
  double quadrature_error = 0, contrast = 1;  // those of the quadrature
  double shift_error = infinity;  // of the elements between shifts, where that is known to be less
  Vector log_derivative = {};     // of a small source: the mean of (∂ ln w)², which its scale leaves out
  std::vector<Index> lost = {};   // parameters whose information is under the rounding, and is given as 0
  bool moving_edges = false;
  double least_share = 0;  // as in Source

  double least_scale(Index mu) const { return least_share > 0 ? least_share * information_scale[mu] : 0; }
  // What the errors are relative to: H_μμ, or least_scale where that is more.
  double error_scale(Index mu) const { return std::max(information(mu, mu), least_scale(mu)); }
  Vector error_scales() const;
  // The smallest of those over information_scale, leaving out parameters with no information at all.
  double weakest_share() const;
  // The largest of these errors of the diagonal over its element, leaving out the same. There may be none.
  double relative(const Vector& errors) const;
};

[[noreturn]] void fail_in_rounding(double reached, double tolerance);

void zero_parameter(Matrix& information, Index mu);

// The largest, relative to sqrt(diagonal_μ diagonal_ν).
double relative_difference(const Matrix& one, const Matrix& other, const Vector& diagonal);

}  // namespace subray
