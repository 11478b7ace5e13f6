#pragma once

#include "linalg/matrix.hpp"

namespace subray {

struct Rule {
  Array nodes, weights;
};

// On [-1, 1], ascending, exact to degree 2 count - 1. Rules are kept for the life of the thread.
const Rule& gauss_legendre(int count);

// The polynomial degree that stands in for exp(i k x) on [-1, 1], |k| ≤ band. The error is `accuracy`
// relative to the quadratic term, since that term is all the signal of a small source.
int resolving_degree(double band, double accuracy);

}  // namespace subray
