#include "detect/outcome_sums.hpp"

#include "base/simd.hpp"

namespace subray {

void OutcomeSums::add(const ModalField& field, Index first) {
  const Index parameters = sums_.parameters, length = 2 * field.nodes;
  for (Index j = 0; j < field.table.cols(); ++j) {
    double* sums = &sums_.table(0, std::min(first + j, sums_.outcomes() - 1));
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

Probabilities OutcomeSums::finish(const Vector& dark_levels) {
  for (Index j = 0; j < sums_.outcomes(); ++j) {
    if (sums_.table(0, j) <= dark_levels[j]) sums_.table.col(j).head(1 + sums_.parameters).setZero();
  }
  sums_.rounding = dark_levels.minCoeff();
  return std::move(sums_);
}

}  // namespace subray
