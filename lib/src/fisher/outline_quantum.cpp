// From the sums of edge_sums.hpp to the QFI and its error.
#include <algorithm>

#include "fisher/edge_sums.hpp"
#include "fisher/quantum.hpp"
#include "math/simd.hpp"

namespace subray {
namespace {

// W_μᵀ M W_ν for a symmetric M that is given on and above its diagonal.
double quadratic_form(const Matrix& upper, const double* left, const double* right) {
  double sum = 0;
  for (Index j = 0; j < upper.cols(); ++j) {
    sum += right[j] * dot(&upper(0, j), left, j + 1) + left[j] * dot(&upper(0, j), right, j);
  }
  return sum;
}

}  // namespace

Quantum outline_quantum(Outline outline, double floor, bool lanes_allowed) {
  recentre(outline.x, outline.y, outline.mirrors);
  const Array swept = outline.swept();
  const double area = swept.sum() / 2, rounding = epsilon * swept.abs().sum() / swept.sum();
  const auto classes = parity_classes(outline.pushes, outline.mirrors);
  ByParity<Matrix> pushes;
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    pushes[parity].resize(swept.size(), std::ssize(classes[parity]));
    for (Index i = 0; i < pushes[parity].cols(); ++i)
      pushes[parity].col(i) = outline.pushes[classes[parity][i]].outward / area;
  }
  const OutlineDensity density(outline, floor);
  const bool lanes =
      lanes_allowed && outline.mirrors == both_mirrors && density.blocks()[0].lit <= most_lane_modes;
  EdgeSums sums = lanes ? edge_sums_in_lanes(density, pushes) : edge_sums_by_block(density, pushes);

  const Index count = std::ssize(outline.pushes);
  const double largest = std::ranges::max(sums.eigenvalues);
  Quantum result{Matrix::Zero(count, count), std::move(sums.eigenvalues), Vector(count)};
  const Array length = (outline.dx.square() + outline.dy.square()).sqrt();
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    const EdgeTerms& terms = sums.terms[parity];
    for (Index i = 0; i < pushes[parity].cols(); ++i) {
      const Index mu = classes[parity][i];
      const double* own = &pushes[parity](0, i);
      double beyond = 0;
      for (Index j = 0; j <= i; ++j) {
        beyond = 4 * quadratic_form(terms.beyond, own, &pushes[parity](0, j));
        result.information(mu, classes[parity][j]) = result.information(classes[parity][j], mu) =
            terms.in_range(i, j) + beyond;
      }
      const Outline::Push& push = outline.pushes[mu];
      result.ceiling[mu] =
          square(two_pi) * std::max(push.sliding, (push.outward.square() / length).sum() / length.sum());
      if (result.ceiling[mu] == 0) continue;
      // The rank, then rounding: in the eigenvalues, and where the pushes cancel.
      const double information = result.information(mu, mu),
                   cancelling = push.outward.abs().sum() / area + std::sqrt(result.ceiling[mu]);
      const double error = 3 * beyond + 4 * rounding * largest * quadratic_form(terms.sensitivity, own, own) +
                           32 * rounding * (information + cancelling * std::sqrt(information));
      result.error = std::max(result.error, information > 0 && error >= 0 ? error / information : infinity);
    }
  }
  return result;
}

}  // namespace subray
