#include "pupil/modes/basis.hpp"

#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// Rows k = 0..max_order_across of the fitted factors, row k holding p = k..max_order.
constexpr Index fitted_column(int max_order, int k, int order) {
  return Index{k} * (max_order + 1) - Index{k} * (k - 1) / 2 + order - k;
}

// One row. The recurrence is for differences of C(cos χ)/C(1), in 1 - |cos χ| (Reinsch's form): it keeps
// its digits along the long axis, where the plain one loses p² roundings.
SUBRAY_VECTORISED void gegenbauer_row(const std::array<double, 3>* recurrence, int length, Index count,
                                      const double* __restrict drop, const double* __restrict side,
                                      double* __restrict value, double* __restrict step,
                                      double* __restrict out) {
  for (int l = 0; l < length; ++l, out += count) {
    const auto [scale, carry, pull] = recurrence[l];
    for (Index i = 0; i < count; ++i) {
      out[i] = scale * value[i];
      const double next = carry * step[i] - pull * drop[i] * value[i];
      step[i] = side[i] * next;
      value[i] = side[i] * (value[i] + next);
    }
  }
}

SUBRAY_VECTORISED void fill_harmonics(const double* __restrict cosine, const double* __restrict sine,
                                      Index count, int max_order, double* table) {
  for (int m = 1; m <= max_order; ++m, table += 2 * count) {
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

Matrix harmonics(const Polar& points, int max_order) {
  Matrix table(points.radius.size(), 2 * max_order + 2);
  table.col(0).setOnes();
  table.col(1).setZero();
  fill_harmonics(points.cosine.data(), points.sine.data(), table.rows(), max_order, table.data());
  return table;
}

// Neighbouring points of a sweep mostly have the same basis, and for a small source its tables are much of
// the work.
Basis::Basis(int max_order, int max_order_across, bool long_along_x)
    : max_order_(max_order), max_order_across_(max_order_across), long_along_x_(long_along_x) {
  constexpr int largest_kept = 64;
  thread_local std::pair<std::array<int, 3>, std::shared_ptr<const Tables>> latest;
  const std::array key{max_order, max_order_across, long_along_x ? 1 : 0};
  tables_ = latest.second && latest.first == key
                ? latest.second
                : std::make_shared<const Tables>(max_order_across < 0 ? zernike_tables() : fitted_tables());
  if (max_order <= largest_kept && tables_ != latest.second) latest = {key, tables_};
}

Basis Basis::zernike(int max_order) { return {max_order, -1, false}; }

Basis Basis::fitted(int max_order, int max_order_across, bool long_along_x) {
  return {max_order, std::min(max_order, max_order_across), long_along_x};
}

Basis::Tables Basis::zernike_tables() const {
  std::vector<Mode> modes(mode_count(max_order_));
  for (int p = 0; p <= max_order_; ++p) {
    for (int m = p % 2; m <= p; m += 2) {
      const Index cosine = 2L * m, sine = cosine + 1;
      modes[noll_index(p, m, false)] = {p, m, zernike_parity(m, false), cosine, {{{sine, -1.0 * m}}}};
      if (m > 0) modes[noll_index(p, m, true)] = {p, m, zernike_parity(m, true), sine, {{{cosine, 1.0 * m}}}};
    }
  }
  return {std::move(modes), {}};
}

Basis::Tables Basis::fitted_tables() const {
  std::vector<Mode> modes;
  modes.reserve(fitted_column(max_order_, max_order_across_, max_order_) + 1);
  const Mirrors along = long_along_x_ ? mirror_x : mirror_y, across = along ^ both_mirrors;
  for (int p = 0; p <= max_order_; ++p) {
    // dY_k/dχ = α_k Y_{k-1} - α_{k+1} Y_{k+1}
    double alpha = 0;
    for (int k = 0; k <= std::min(p, max_order_across_); ++k) {
      const double next = (long_along_x_ ? k + 1 : -k - 1) *
                          std::sqrt((square(p + 1) - square(k + 1)) / (4 * square(k + 1) - 1));
      modes.push_back({p,
                       0,
                       (k % 2 == 0 ? 0 : across) | ((p - k) % 2 == 0 ? 0 : along),
                       fitted_column(max_order_, k, p),
                       {{{fitted_column(max_order_, std::max(k - 1, 0), p), alpha},
                         {fitted_column(max_order_, std::min(k + 1, p), p), -next}}}});
      alpha = next;
    }
  }
  // The slopes of the last row of modes need one more row of factors.
  std::vector<std::array<double, 3>> recurrence;
  double first_norm = 1;
  for (int k = 0; k <= std::min(max_order_, max_order_across_ + 1); ++k) {
    double norm = first_norm;
    for (int l = 0; l <= max_order_ - k; ++l) {
      const double inverse = 1.0 / (l + 2 * k + 2);
      recurrence.push_back(
          {std::sqrt(norm * (2 * k + 1) / (k + l + 1)), l * inverse, 2 * (l + k + 1) * inverse});
      norm *= (l + k + 2.0) * (l + 2 * k + 2) / ((l + k + 1.0) * (l + 1));
    }
    first_norm *= (2 * k + 4.0) / (2 * k + 3);
  }
  return {std::move(modes), std::move(recurrence)};
}

Basis Basis::around(const Array& x, const Array& y, const RoundPupil& pupil, double accuracy) {
  const int max_order = max_order_for(std::sqrt((x.square() + y.square()).maxCoeff()), accuracy);
  if (!pupil.clear()) return zernike(max_order);
  const double width = x.abs().maxCoeff(), height = y.abs().maxCoeff(), thickness = std::min(width, height);
  return fitted(max_order, thickness > 0 ? max_order_for(thickness, accuracy) : 1, width > height);
}

Matrix Basis::angular(const Polar& points) const {
  if (max_order_across_ < 0) {
    Matrix table = harmonics(points, max_order_);
    table.rightCols(2 * max_order_) *= std::numbers::sqrt2;
    return table;
  }
  const Array& along = long_along_x_ ? points.cosine : points.sine;
  const Array& across = long_along_x_ ? points.sine : points.cosine;
  const Index count = along.size();
  const int rows = std::min(max_order_, max_order_across_ + 1);
  const Array drop = across.square() / (1 + along.abs()), side = (along < 0).select(-1, Array::Ones(count));
  Matrix table(count, fitted_column(max_order_, rows, max_order_) + 1);
  Array power = Array::Ones(count), value(count), step(count);
  for (int k = 0; k <= rows; ++k) {
    value = power;
    step.setZero();
    const Index first = fitted_column(max_order_, k, k);
    gegenbauer_row(&tables_->recurrence[first], max_order_ - k + 1, count, drop.data(), side.data(),
                   value.data(), step.data(), &table(0, first));
    power = (power.abs() < 1e-200).select(0, power * across);
  }
  return table;
}

}  // namespace subray
