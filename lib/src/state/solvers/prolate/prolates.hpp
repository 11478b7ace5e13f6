// The eigenvectors of a uniform disk in the clear pupil, as far as its QFI needs them.
//
// The disk's block of azimuthal order N commutes with a tridiagonal matrix (Slepian, Bell Syst. Tech. J. 43,
// 3009, 1964). Two projections of each of its eigenvectors are enough: the amplitude e at the rim of the
// source, and φ at the rim of the pupil. Then λ = (e/φ)², with no cancellation where it is small, and a ∂ρ_ij
// = e_i e_j - 2λ_i δ_ij. A shift couples neighbouring blocks through the same e.
#pragma once

#include <vector>

#include "base/numbers.hpp"
#include "linalg/matrix.hpp"

namespace subray {

struct Prolates {
  // (i, N): e² and λ, zero for a vector pack beyond the block's count.
  Matrix rim, values;
  std::vector<Index> counts;
  // Those left out because λ = 4/c² and e = 0, with both partners of each N > 0.
  Index plateau_count = 0;
};

// Of the disk of radius c/2π. Without `shortcut`, every block is diagonalised whole.
Prolates prolates(double c, double tolerance, bool shortcut = true);

// a² H for the radius a, and for a shift along either axis.
double radius_information(const Prolates& prolates, double c);
double shift_information(const Prolates& prolates);

// Relative, of those two.
inline double prolate_error(double c, double tolerance) { return tolerance / 10 + (30 + 2 * c) * epsilon; }

// For the cost: the first block that is diagonalised whole.
int first_whole_block(double c, double tolerance);

}  // namespace subray
