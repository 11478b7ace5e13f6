#pragma once

#include <span>

#include "linalg/matrix.hpp"

namespace subray {

struct Rule {
  Array nodes, weights;
};

// On [-1, 1], ascending, exact to degree 2 count - 1. Rules are kept for the life of the thread.
const Rule& gauss_legendre(int count);

// For the normal distribution, ascending, exact to degree 2 count - 1. The weights sum to 1.
const Rule& gauss_hermite(int count);

// The degree that stands in for a polynomial of `degree` on a piece that takes this share of an interval on
// which it is bounded. The n-th derivative is at most Chebyshev's at its end (Markov), which bounds the terms
// of the series on the piece.
int local_degree(int degree, double share, double accuracy);

// A polynomial of this order, whose values on the unit disk stay within ± amplitude of a constant.
struct PhaseTerm {
  double amplitude;
  int order;
};

// The degree of a polynomial that stands in for exp(i Σ terms) on the unit disk, to this accuracy. On a great
// circle of the sphere above the disk, each term is a trigonometric polynomial. Bernstein's inequality then
// bounds the coefficient of degree n by exp(Σ amplitude sinh(order τ) - n τ), for any τ > 0.
int phase_factor_degree(std::span<const PhaseTerm> terms, double accuracy);

// The polynomial degree that stands in for exp(i k x) on [-1, 1], |k| ≤ band. The error is `accuracy`
// relative to the quadratic term, since that term is all the signal of a small source.
int resolving_degree(double band, double accuracy);

}  // namespace subray
