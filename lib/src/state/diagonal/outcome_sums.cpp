#include "state/diagonal/outcome_sums.hpp"

#include "base/simd.hpp"

namespace subray {

void OutcomeSums::add(const ModalField& field, Index first, Index last) {
  const Index parameters = sums_.parameters, length = 2 * field.nodes;
  for (Index j = 0; j < field.table.cols(); ++j) {
    double* sums = &sums_.table(0, std::min(first + j, last));
    const auto part = [&](Index which) {
      return reinterpret_cast<const double*>(&field.table(which * field.nodes, j));
    };
    sums[0] += dot(part(0), part(0), length);
    for (Index mu = 1; mu <= parameters; ++mu) {
      sums[mu] += 2 * dot(part(0), part(mu), length);
      for (Index nu = 1; nu <= parameters; ++nu)
        sums[parameters * mu + nu] += 4 * dot(part(mu), part(nu), length);
    }
  }
}

void OutcomeSums::add_dark_levels(const Vector& levels) {
  const Index own = std::min(levels.size(), sums_.outcomes() - 1);
  dark_levels_.head(own) += levels.head(own);
  if (own < levels.size()) dark_levels_[own] += levels.tail(levels.size() - own).maxCoeff();
}

Probabilities OutcomeSums::finish() {
  for (Index j = 0; j < sums_.outcomes(); ++j) {
    if (sums_.table(0, j) <= dark_levels_[j]) sums_.table.col(j).head(1 + sums_.parameters).setZero();
  }
  sums_.rounding = dark_levels_.minCoeff();
  return std::move(sums_);
}

}  // namespace subray
