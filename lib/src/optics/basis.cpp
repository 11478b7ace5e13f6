#include "optics/basis.hpp"

#include "math/numbers.hpp"
#include "math/simd.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

// Rows k = 0..top_across of the fitted factors, row k holding p = k..top.
constexpr Index fitted_column(int top, int k, int order) {
  return Index{k} * (top + 1) - Index{k} * (k - 1) / 2 + order - k;
}

// One row. The recurrence is for differences of C(cos χ)/C(1), in 1 - |cos χ| (Reinsch's form): it keeps
// its digits along the long axis, where the plain one loses p² roundings.
SUBRAY_VECTORISED void gegenbauer_row(int k, int top, double norm, Index count, const double* __restrict drop,
                                      const double* __restrict side, double* __restrict value,
                                      double* __restrict step, double* __restrict out) {
  for (int l = 0; l <= top - k; ++l, out += count) {
    const double scale = std::sqrt(norm * (2 * k + 1) / (k + l + 1));
    const double inverse = 1.0 / (l + 2 * k + 2), carry = l * inverse, pull = 2 * (l + k + 1) * inverse;
    for (Index i = 0; i < count; ++i) {
      out[i] = scale * value[i];
      const double next = carry * step[i] - pull * drop[i] * value[i];
      step[i] = side[i] * next;
      value[i] = side[i] * (value[i] + next);
    }
    norm *= (l + k + 2.0) * (l + 2 * k + 2) / ((l + k + 1.0) * (l + 1));
  }
}

SUBRAY_VECTORISED void fill_harmonics(const double* __restrict cosine, const double* __restrict sine,
                                      Index count, int top, double* table) {
  for (int m = 1; m <= top; ++m, table += 2 * count) {
    const double* __restrict from = table;
    double* __restrict to = table + 2 * count;
    for (Index i = 0; i < count; ++i) to[i] = from[i] * cosine[i] - from[count + i] * sine[i];
    for (Index i = 0; i < count; ++i) to[count + i] = from[count + i] * cosine[i] + from[i] * sine[i];
  }
}

}  // namespace

Polar::Polar(const Array& x, const Array& y)
    : radius((x.square() + y.square()).sqrt()),
      cosine((radius > 0).select(x / radius, 1)),
      sine((radius > 0).select(y / radius, 0)) {}

Matrix harmonics(const Polar& points, int top) {
  Matrix table(points.radius.size(), 2 * top + 2);
  table.col(0).setOnes();
  table.col(1).setZero();
  fill_harmonics(points.cosine.data(), points.sine.data(), table.rows(), top, table.data());
  return table;
}

Basis Basis::zernike(int top) {
  Basis basis;
  basis.top_ = top;
  basis.modes_.resize(mode_count(top));
  for (int p = 0; p <= top; ++p) {
    for (int m = p % 2; m <= p; m += 2) {
      const Mirrors parity = m % 2 == 0 ? 0 : mirror_x;
      const Index cosine = 2L * m, sine = cosine + 1;
      basis.modes_[noll_index(p, m, false)] = {p, m, parity, cosine, {{{sine, -1.0 * m}}}};
      if (m > 0)
        basis.modes_[noll_index(p, m, true)] = {p, m, parity ^ both_mirrors, sine, {{{cosine, 1.0 * m}}}};
    }
  }
  return basis;
}

Basis Basis::fitted(int top, int top_across, bool long_along_x) {
  Basis basis;
  basis.top_ = top;
  basis.top_across_ = std::min(top, top_across);
  basis.long_along_x_ = long_along_x;
  basis.modes_.reserve(fitted_column(top, basis.top_across_, top) + 1);
  const Mirrors along = long_along_x ? mirror_x : mirror_y, across = along ^ both_mirrors;
  for (int p = 0; p <= top; ++p) {
    // dY_k/dχ = α_k Y_{k-1} - α_{k+1} Y_{k+1}
    double alpha = 0;
    for (int k = 0; k <= std::min(p, basis.top_across_); ++k) {
      const double next = (long_along_x ? k + 1 : -k - 1) *
                          std::sqrt((square(p + 1) - square(k + 1)) / (4 * square(k + 1) - 1));
      basis.modes_.push_back({p,
                              0,
                              (k % 2 == 0 ? 0 : across) | ((p - k) % 2 == 0 ? 0 : along),
                              fitted_column(top, k, p),
                              {{{fitted_column(top, std::max(k - 1, 0), p), alpha},
                                {fitted_column(top, std::min(k + 1, p), p), -next}}}});
      alpha = next;
    }
  }
  return basis;
}

Basis Basis::around(const Array& x, const Array& y, const Pupil& pupil, double accuracy) {
  const int top = top_order(std::sqrt((x.square() + y.square()).maxCoeff()), accuracy);
  if (!pupil.clear()) return zernike(top);
  const double width = x.abs().maxCoeff(), height = y.abs().maxCoeff(), thickness = std::min(width, height);
  return fitted(top, thickness > 0 ? top_order(thickness, accuracy) : 1, width > height);
}

Matrix Basis::angular(const Polar& points) const {
  if (top_across_ < 0) {
    Matrix table = harmonics(points, top_);
    table.rightCols(2 * top_) *= std::numbers::sqrt2;
    return table;
  }
  const Array& along = long_along_x_ ? points.cosine : points.sine;
  const Array& across = long_along_x_ ? points.sine : points.cosine;
  const Index count = along.size();
  const int rows = std::min(top_, top_across_ + 1);
  const Array drop = across.square() / (1 + along.abs()), side = (along < 0).select(-1, Array::Ones(count));
  Matrix table(count, fitted_column(top_, rows, top_) + 1);
  Array power = Array::Ones(count), value(count), step(count);
  double norm = 1;
  for (int k = 0; k <= rows; ++k) {
    value = power;
    step.setZero();
    gegenbauer_row(k, top_, norm, count, drop.data(), side.data(), value.data(), step.data(),
                   &table(0, fitted_column(top_, k, k)));
    power = (power.abs() < 1e-200).select(0, power * across);
    norm *= (2 * k + 4.0) / (2 * k + 3);
  }
  return table;
}

}  // namespace subray
