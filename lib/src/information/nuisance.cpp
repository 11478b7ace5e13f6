#include "information/nuisance.hpp"

#include "base/numbers.hpp"
#include "information/bounds.hpp"

namespace subray {

std::optional<Nuisance> costliest_nuisance(const Matrix& information, Index wanted) {
  const double own = information(wanted, wanted), bound = cramer_rao_bounds(information)[wanted];
  if (!(own > 0 && bound * own > 2)) return std::nullopt;
  std::optional<Nuisance> costliest;
  std::pair best(-infinity, 0.0);
  for (Index other = 0; other < information.rows(); ++other) {
    if (other == wanted || !(information(other, other) > 0)) continue;
    Matrix known = information;
    known.row(other).setZero();
    known.col(other).setZero();
    const double relieved = cramer_rao_bounds(known)[wanted];
    const std::pair rank(-relieved, square(information(wanted, other)) / information(other, other));
    if (rank <= best) continue;
    best = rank;
    costliest = {other, bound / relieved};
  }
  return costliest;
}

}  // namespace subray
