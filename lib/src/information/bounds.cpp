#include "information/bounds.hpp"

#include "base/numbers.hpp"

namespace subray {
namespace {

// Gaussian elimination of all parameters but one, the best determined first.
double information_left(const Matrix& information, Index kept, double singular_share, Matrix& work) {
  work = information;
  const Index count = work.rows();
  for (Index step = 1; step < count; ++step) {
    Index pivot = kept;
    double best = singular_share;
    for (Index i = 0; i < count; ++i) {
      if (i == kept || !(work(i, i) > best * information(i, i))) continue;
      pivot = i;
      best = work(i, i) / information(i, i);
    }
    if (pivot == kept) break;
    for (Index j = 0; j < count; ++j) {
      if (j != pivot) work.col(j) -= work(pivot, j) / work(pivot, pivot) * work.col(pivot);
    }
    work.col(pivot).setZero();
  }
  return work(kept, kept);
}

}  // namespace

Vector cramer_rao_bounds(const Matrix& information, double singular_share) {
  Vector bounds(information.rows());
  Matrix work;
  for (Index mu = 0; mu < bounds.size(); ++mu) {
    const double left =
        bounds.size() == 1 ? information(0, 0) : information_left(information, mu, singular_share, work);
    bounds[mu] = left > singular_share * information(mu, mu) ? 1 / left : infinity;
  }
  return bounds;
}

}  // namespace subray
