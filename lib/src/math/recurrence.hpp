// Orthonormal polynomials by their recurrence: t p_k = beside_(k-1) p_(k-1) + diagonal_k p_k + beside_k
// p_(k+1).
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace subray {

// Both arrays have one element for each polynomial.
struct Recurrence {
  Array diagonal, beside;
};

// For the weight t^m on [0, 1]: the Zernike polynomials' factors in t = u².
Recurrence power_recurrence(int m, Index count);

// For the weights t^m on [low, 1], each with its polynomials up to m + 2k = max_order.
std::vector<Recurrence> power_recurrences(double low, int max_order);

// For the weights start² on nodes that far outnumber the polynomials (Stieltjes's procedure). If `mirrored`,
// each node stands for ±t.
Recurrence discrete_recurrence(const Array& nodes, const Array& start, Index count, bool mirrored);

// (k, j): the coefficient of q_k in p_j, for the polynomials p of `from` and q of `to`, where p_0 = `first`
// q_0. Column j is p_j of the Jacobi matrix of q, applied to column 0. Upper triangular, with exact zeros.
Matrix connection(const Recurrence& from, const Recurrence& to, double first);

}  // namespace subray
