#include "math/bessel.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/simd.hpp"

namespace subray {
namespace {

// `ratio` and `sum` are zeroed scratch. The inner loops run across the nodes.
SUBRAY_VECTORISED void bessel_recurrence(const double* __restrict x, Index count, int start, int max_order,
                                         double* __restrict ratio, double* __restrict sum,
                                         double* __restrict table) {
  for (int order = start; order >= 1; --order) {
    const double share = order % 2 == 0 ? 2 : 0;
    double* column = table + std::min(order - 1, max_order) * count;
    for (Index k = 0; k < count; ++k) {
      const double denominator = 2.0 * order - x[k] * ratio[k];
      const double inverse = 1 / (denominator == 0 ? 1e-100 : denominator);
      column[k] = inverse;
      ratio[k] = x[k] * inverse;
      sum[k] = ratio[k] * (sum[k] + share);
    }
  }
  double* below = sum;
  for (Index k = 0; k < count; ++k) below[k] = 1 / (1 + sum[k]);
  for (int p = 0; p <= max_order; ++p) {
    double* column = table + p * count;
    for (Index k = 0; k < count; ++k) {
      const double value = below[k] * column[k];
      column[k] = std::abs(value) < 1e-150 ? 0 : value;
      below[k] = column[k] * x[k];
    }
  }
}

// Miller's form of it has no division, whose latency one argument alone cannot hide. False if it overflows.
bool bessel_by_miller(double x, int start, int max_order, double* table) {
  const double rate = 2 / x;
  double own = 1e-280, above = 0, sum = 0;
  for (int order = start; order >= 1; --order) {
    if (order <= max_order + 1) table[order - 1] = own;
    if (order % 2 == 0) sum += own;
    above = std::exchange(own, order * rate * own - above);
  }
  const double scale = 1 / ((own + 2 * sum) * x);
  for (int p = 0; p <= max_order; ++p) table[p] = std::abs(table[p] * scale) < 1e-150 ? 0 : table[p] * scale;
  return std::abs(own) + std::abs(sum) < 1e280;
}

}  // namespace

int bessel_order(double x, double level) {
  // |J_ν(x)| ≤ 0.79 x^(-1/3) (Landau), and beyond ν = x each ratio is at most x/(ν + sqrt(ν² - x²)).
  int order = static_cast<int>(x);
  double bound = x > 1 ? 0.79 / std::cbrt(x) : 1;
  while (bound > level) {
    const double next = ++order;
    bound *= x / (next + std::sqrt(next * next - x * x));
  }
  return order;
}

Matrix bessel_over_x(const Array& x, int max_order) {
  Matrix table(x.size(), max_order + 1);
  if (x.size() == 0) return table;
  // J_ν(x) ≤ (e x/2ν)^ν often spares the search.
  const double largest = x.maxCoeff();
  int start = max_order + 7;
  if (start < std::max(20.0, 12 * largest)) start = std::max(start, bessel_order(largest, 1e-17));
  if (x.size() == 1 && x[0] > 1e-6 && bessel_by_miller(x[0], start, max_order, table.data())) return table;
  Matrix scratch = Matrix::Zero(x.size(), 2);
  bessel_recurrence(x.data(), x.size(), start, max_order, &scratch(0, 0), &scratch(0, 1), table.data());
  return table;
}

}  // namespace subray
