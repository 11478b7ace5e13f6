#include "state/dark_limit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/errors.hpp"
#include "state/qfi.hpp"

namespace subray {

// Rounding turns a direction of relative amplitude σ by ε/σ, which costs (ε/σ)² of its information. So one
// that counts as lit is good to 5e-12.
DarkLimit DarkLimit::for_share(double faintest_share) { return {square(1e-10) * faintest_share}; }

void DarkLimit::mark(Svd& factors, const std::vector<int>& orders) const {
  if (factors.values.size() == 0) return;
  const Matrix shares = factors.vectors.cwiseAbs2();
  const Vector light = shares.lazyProduct(factors.values.cwiseAbs2());
  const int highest = std::ranges::max(orders);
  std::vector<double> from_order(1 + highest);
  for (Index j = 0; j < light.size(); ++j) from_order[orders[j]] += light[j];
  std::partial_sum(from_order.rbegin(), from_order.rend(), from_order.rbegin());
  const int last_graded = factors.graded ? last_graded_order : 0;
  Vector scale(light.size());
  for (Index j = 0; j < light.size(); ++j) scale[j] = from_order[std::min(orders[j], last_graded)];
  for (Index i = 0; i < factors.values.size(); ++i) {
    if (square(factors.values[i]) <= least_light * shares.col(i).dot(scale)) factors.negligible.push_back(i);
  }
}

// Or both solutions could stop at the same direction, and agree.
DarkLimit rougher(DarkLimit limit) {
  limit.least_light /= line_refinement;
  return limit;
}

// The refinement adds a few orders to about ten. A sum that converges as a power then still lacks a few
// times the change, which the factor allows for.
double checked_line_error(const Matrix& refined, const Matrix& rough, const Vector& diagonal,
                          double tolerance) {
  const double error = 4 * relative_difference(refined, rough, diagonal);
  if (error <= tolerance) return error;
  throw PointError(fmt::format(
      "the accuracy reached is {:.0e}, not the tolerance of {:g}: the quantum limit jumps where a line lies "
      "exactly on the axis or in focus, or where sources coincide, and here the value beside the jump "
      "converges slowly; move the source a little, or raise tolerance",
      error, tolerance));
}

}  // namespace subray
