#include "math/recurrence.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "base/simd.hpp"

namespace subray {
namespace {

// Sums run over this many nodes at a time, so that their roundings do not pile up.
constexpr Index stieltjes_run = 256;

// `own` and `before` hold polynomials times the weights' roots, but for a factor each.
SUBRAY_VECTORISED void stieltjes(const double* __restrict nodes, double* own, double* before, Index length,
                                 bool mirrored, Recurrence& found) {
  double own_scale = 1, before_scale = 0;
  for (Index k = 0; k < found.diagonal.size(); ++k) {
    Pack moment = {};
    for (Index i = 0; !mirrored && i < length; i += pack_size)
      moment += load(nodes + i) * load(own + i) * load(own + i);
    const double diagonal = total(moment) * square(own_scale);
    double norm = 0;
    for (Index first = 0; first < length; first += stieltjes_run) {
      const Index end = std::min(length, first + stieltjes_run);
      for (Index i = first; i < end; i += pack_size)
        store(before + i,
              (load(nodes + i) - diagonal) * (own_scale * load(own + i)) - before_scale * load(before + i));
      norm += dot(before + first, before + first, end - first);
    }
    found.diagonal[k] = diagonal;
    found.beside[k] = std::sqrt(norm);
    before_scale = own_scale * found.beside[k];
    own_scale = 1 / found.beside[k];
    std::swap(own, before);
  }
}

SUBRAY_VECTORISED void connect_columns(const Recurrence& from, const Recurrence& to, Matrix& columns) {
  const double *diagonal = to.diagonal.data(), *beside = to.beside.data();
  for (Index j = 0; j + 1 < columns.cols(); ++j) {
    const double *own = &columns(0, j), *before = &columns(0, std::max<Index>(j - 1, 0));
    double* __restrict next = &columns(0, j + 1);
    const double shift = from.diagonal[j], back = j > 0 ? from.beside[j - 1] : 0,
                 inverse = 1 / from.beside[j];
    next[0] = ((diagonal[0] - shift) * own[0] + (beside[0] * own[1] - back * before[0])) * inverse;
    for (Index k = 1; k <= j; ++k) {
      next[k] = ((diagonal[k] - shift) * own[k] + (beside[k - 1] * own[k - 1] - back * before[k]) +
                 beside[k] * own[k + 1]) *
                inverse;
    }
    next[j + 1] = beside[j] * own[j] * inverse;
  }
}

}  // namespace

Recurrence power_recurrence(int m, Index count) {
  Recurrence recurrence{Array(count), Array(count)};
  for (int k = 0; k < count; ++k) {
    const double p = m + 2 * k;
    recurrence.diagonal[k] = p == 0 ? 0.5 : (p * (p + 2) + square(m)) / (2 * p * (p + 2));
    recurrence.beside[k] = (k + 1.0) * (k + m + 1) / ((p + 2) * std::sqrt((p + 1) * (p + 3)));
  }
  return recurrence;
}

// From Legendre's. A factor t in the weight takes the Jacobi matrix L Lᵀ to Lᵀ L, and costs its last row
// (Galant, Math. Comp. 25, 111, 1971). Extended precision keeps hundreds of these steps right to the last
// digit.
std::vector<Recurrence> power_recurrences(double low, int max_order) {
  const long double half = (1.0L - low) / 2;
  std::vector<long double> diagonal(max_order + 2, low + half), squares(max_order + 2);
  for (int k = 1; k <= max_order + 2; ++k) squares[k - 1] = half * half * k * k / (4.0L * k * k - 1);
  std::vector<Recurrence> all;
  for (int m = 0; m <= max_order; ++m) {
    const int count = (max_order - m) / 2 + 1;
    Recurrence& own = all.emplace_back(Recurrence{Array(count), Array(count)});
    for (int k = 0; k < count; ++k) {
      own.diagonal[k] = static_cast<double>(diagonal[k]);
      own.beside[k] = static_cast<double>(std::sqrt(squares[k]));
    }
    long double pivot = diagonal[0];
    for (int k = 0; k <= max_order - m; ++k) {
      const long double ratio = squares[k] / pivot;
      diagonal[k] = pivot + ratio;
      pivot = diagonal[k + 1] - ratio;
      squares[k] = ratio * pivot;
    }
  }
  return all;
}

Recurrence discrete_recurrence(const Array& nodes, const Array& start, Index count, bool mirrored) {
  Matrix padded = Matrix::Zero((nodes.size() + pack_size - 1) / pack_size * pack_size, 3);
  padded.col(0).head(nodes.size()) = nodes;
  padded.col(1).head(nodes.size()) = start / start.matrix().norm();
  Recurrence found{Array(count), Array(count)};
  stieltjes(&padded(0, 0), &padded(0, 1), &padded(0, 2), padded.rows(), mirrored, found);
  return found;
}

Matrix connection(const Recurrence& from, const Recurrence& to, double first) {
  Matrix columns = Matrix::Zero(to.diagonal.size(), to.diagonal.size());
  columns(0, 0) = first;
  connect_columns(from, to, columns);
  return columns;
}

}  // namespace subray
