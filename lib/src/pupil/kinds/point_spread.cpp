#include "pupil/kinds/point_spread.hpp"

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "math/chebyshev.hpp"
#include "math/crossings.hpp"

namespace subray {
namespace {

// On an eighth of the shortest period, this many terms hold every digit.
constexpr int piece_terms = 12;
constexpr int piece_values = 2 * piece_terms;

using Polynomial = std::array<double, piece_terms>;

// Coefficients of the powers of s, from values at the Chebyshev nodes.
Polynomial interpolate(const Polynomial& values) {
  static const Matrix transform = chebyshev_transform(piece_terms).transpose();
  Polynomial powers{}, below{0, 1}, chebyshev{1};
  for (int n = 0; n < piece_terms; ++n) {
    const double coefficient = dot(values.data(), &transform(0, n), piece_terms);
    for (int k = 0; k < piece_terms; ++k) {
      powers[k] += coefficient * chebyshev[k];
      below[k] = (k > 0 ? 2 * chebyshev[k - 1] : 0) - below[k];
    }
    below.swap(chebyshev);
  }
  return powers;
}

// A pack holds the even and odd parts of h and of its slope, so one Horner scheme in s² gives all four. Those
// of several radii run side by side, since each step waits for the one before.
SUBRAY_VECTORISED void evaluate_pieces(const PointSpread::Piece* table, double density,
                                       const double* __restrict radii, Index count, double* __restrict values,
                                       double* __restrict slopes) {
  constexpr Index run = 64, abreast = 4;
  alignas(64) std::array<int, run> pieces;
  alignas(64) std::array<double, run> places, squares;
  alignas(64) std::array<double, pack_size * run> parts;
  for (Index first = 0; first < count; first += run) {
    const Index length = std::min(run, count - first);
    for (Index k = 0; k < length; ++k) {
      const double place = radii[first + k] * density;
      pieces[k] = static_cast<int>(place);
      places[k] = 2 * (place - pieces[k]) - 1;
      squares[k] = places[k] * places[k];
    }
    for (Index k = length; k % abreast != 0; ++k) pieces[k] = 0, squares[k] = 0;
    for (Index k = 0; k < length; k += abreast) {
      std::array<Pack, abreast> sums, steps;
      std::array<const double*, abreast> terms;
      for (Index j = 0; j < abreast; ++j) {
        terms[j] = table[pieces[k + j]].terms.data();
        steps[j] = splat(squares[k + j]);
        sums[j] = load(terms[j] + piece_values - pack_size);
      }
      for (int i = piece_values - 2 * pack_size; i >= 0; i -= pack_size) {
        for (Index j = 0; j < abreast; ++j) sums[j] = sums[j] * steps[j] + load(terms[j] + i);
      }
      for (Index j = 0; j < abreast; ++j) store(&parts[pack_size * (k + j)], sums[j]);
    }
    for (Index k = 0; k < length; ++k) {
      values[first + k] = parts[4 * k] + places[k] * parts[4 * k + 1];
      slopes[first + k] = parts[4 * k + 2] + places[k] * parts[4 * k + 3];
    }
  }
}

}  // namespace

PointSpread::PointSpread(double obstruction, double waist, double edge)
    : obstruction_(obstruction), waist_(waist), edge_(edge), density_(8 * edge) {
  const double span = (1 - obstruction) * (1 + obstruction), rate = 2 / square(waist);
  norm_ = two_pi / std::sqrt(pi * (rate > 0 ? -std::expm1(-rate * span) / rate : span));
}

// The antiderivative of exp(-u²/w²) J₀(xu) u, by parts (Lommel): terms in (2u/(w²x))^(n-1) J_n(xu).
double PointSpread::rim_series(double u, double x) const {
  const double field = std::exp((square(obstruction_) - square(u)) / square(waist_)),
               ratio = 2 * u / (square(waist_) * x);
  double sum = 0, factor = u * field;
  for (int n = 1; factor > 1e-18 * obstruction_ + 1e-22; ++n, factor *= ratio) sum += factor * ::jn(n, x * u);
  return sum / x;
}

double PointSpread::exact(double radius) const {
  const double x = std::max(two_pi * radius, 1e-100), span = edge_ - obstruction_;
  if (x * square(waist_) > 4 * edge_ && x * span > 1)
    return norm_ * (rim_series(edge_, x) - rim_series(obstruction_, x));
  const Rule& rule =
      gauss_legendre(8 * static_cast<int>((x * span / 3 + (edge_ < 1 || waist_ < 1 ? 40 : 16)) / 8));
  double sum = 0;
  for (Index k = 0; k < rule.nodes.size(); ++k) {
    const double out = span * (1 + rule.nodes[k]) / 2, u = obstruction_ + out;
    sum += rule.weights[k] * u * std::exp(-out * (u + obstruction_) / square(waist_)) * ::j0(x * u);
  }
  return norm_ * sum * span / 2;
}

PointSpread::Piece PointSpread::piece(size_t number) const {
  static const Array nodes = chebyshev_nodes(0, 1, piece_terms);
  Polynomial values{};
  for (int k = 0; k < piece_terms; ++k)
    values[k] = exact((static_cast<double>(number) + nodes[k]) / density_);
  const Polynomial powers = interpolate(values);
  Piece made{};
  double* terms = made.terms.data();
  for (int n = 0; n < piece_terms; n += 2, terms += pack_size) {
    store(terms, Pack{powers[n], powers[n + 1], 2 * density_ * (n + 1) * powers[n + 1],
                      n + 2 < piece_terms ? 2 * density_ * (n + 2) * powers[n + 2] : 0});
  }
  return made;
}

void PointSpread::extend(double radius) {
  const size_t pieces = static_cast<size_t>(radius * density_) + 2;
  if (table_->size() >= pieces) return;
  const std::scoped_lock guard(longest_->mutex);
  if (longest_->table->size() < pieces) {
    Table longer;
    longer.reserve(pieces);
    longer = *longest_->table;
    while (longer.size() < pieces) {
      stop_if_cancelled();
      longer.push_back(piece(longer.size()));
    }
    longest_->table = std::make_shared<const Table>(std::move(longer));
  }
  table_ = longest_->table;
}

void PointSpread::evaluate(const double* radii, Index count, double* values, double* slopes) const {
  evaluate_pieces(table_->data(), density_, radii, count, values, slopes);
}

std::vector<double> PointSpread::zeros(double from, double to) const {
  double slope = 0;
  const auto at = [&](double radius) {
    double value = 0;
    evaluate(&radius, 1, &value, &slope);
    return value;
  };
  const double step = 0.25 / density_, min_slope = 1e-9 * at(0);
  std::vector<double> found;
  for (int i = 0; from + i * step < to; ++i) {
    const double low = from + i * step, high = std::min(to, low + step);
    if ((at(high) < 0) == (at(low) < 0)) continue;
    const double zero = bisect(at, low, high);
    if (std::abs(slope) > min_slope) found.push_back(zero);
  }
  return found;
}

}  // namespace subray
