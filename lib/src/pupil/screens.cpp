#include "pupil/screens.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {
namespace {

// Either takes about a minute.
constexpr int max_screen_degree = 130;
constexpr Index max_screens_of_parity = 1000;

[[noreturn]] void fail_with_screens(const char* what, Index limit) {
  throw PointError(fmt::format(
      "wavefront_noise is so strong that it needs {} past the limit of {}; use smaller or fewer terms, or "
      "raise tolerance",
      what, limit));
}

// The sum of xⁿ/n! over n = first, first + step, ..., where nothing cancels for a small x.
long double exponential_tail(long double x, int first, int step) {
  long double term = 1, sum = 0;
  for (int n = 1; n <= first; ++n) term *= x / n;
  for (int n = first; sum + term != sum; n += step) {
    sum += term;
    term *= step == 1 ? x / (n + 1) : x * x / ((n + 1) * (n + 2));
  }
  return sum;
}

// Four sums at once hide the latency of each addition.
long double wide_dot(const long double* one, const long double* other, Index count) {
  long double a = 0, b = 0, c = 0, d = 0;
  Index i = 0;
  for (; i + 4 <= count; i += 4) {
    a += one[i] * other[i];
    b += one[i + 1] * other[i + 1];
    c += one[i + 2] * other[i + 2];
    d += one[i + 3] * other[i + 3];
  }
  for (; i < count; ++i) a += one[i] * other[i];
  return (a + b) + (c + d);
}

// Half of a polar grid of the enclosing circle, which sums the squares of polynomials up to this degree. Its
// weights are at least the pupil's light.
PupilRule half_polar_grid(const Aperture& aperture, int degree) {
  const Rule& squares = gauss_legendre(degree / 2 + 1);
  const Index count = degree + 1;
  const double radius = aperture.enclosing_radius();
  const auto [radii, angles] =
      tensor_grid(radius * ((1 + squares.nodes) / 2).sqrt(),
                  Array::LinSpaced(count, 0.5, degree + 0.5) * (pi / as_double(count)));
  const double peak = aperture.area().mask ? aperture.area().mask->maxCoeff() : 1;
  return {radii * angles.cos(), radii * angles.sin(),
          squares.weights.replicate(count, 1) *
              (peak * aperture.area().gaussian(radii.square()).min(1)).square() *
              (pi * square(radius) / (2 * as_double(count) * aperture.light()))};
}

}  // namespace

std::shared_ptr<const Screens> Screens::of(const Aperture& aperture, const RandomErrors& errors,
                                           double pupil_scale, double least_light) {
  // Rounded, so that neighbouring points share them.
  least_light = std::pow(10, std::floor(std::log10(std::max(least_light, 1e-30))));
  std::vector<double> numbers{pupil_scale, least_light};
  for (const auto [mode, radians] : errors.terms) numbers.insert(numbers.end(), {as_double(mode), radians});
  return aperture.table<Screens>("screens", std::move(numbers),
                                 [&] { return Screens(aperture, errors, pupil_scale, least_light); });
}

Screens::Screens(const Aperture& aperture, RandomErrors errors, double pupil_scale, double least_light)
    : errors_(std::move(errors)), pupil_scale_(pupil_scale), radius_(aperture.enclosing_radius()) {
  for (const RandomErrors::Term& term : errors_.terms) even_terms_ += 1 - radial_order(term.mode) % 2;
  const int degree = std::max(phase_factor_degree(terms(radius_), std::sqrt(least_light)),
                              2 * radial_order(errors_.terms.back().mode));
  if (degree > max_screen_degree) fail_with_screens("polynomials of a degree", max_screen_degree);
  const PupilRule grid = half_polar_grid(aperture, degree);
  grid_size_ = grid.u.size();
  const Matrix z = deviations(grid.u, grid.v);
  const Array weights = grid.weights * (-z.colwise().squaredNorm().transpose().array()).exp();
  const Array first_order = product(z.cwiseAbs2(), weights.matrix());
  const Array even = stacked(first_order.head(even_terms_), factor_rest(false, z, weights, least_light / 2)),
              odd = stacked(first_order.tail(z.rows() - even_terms_),
                            factor_rest(true, z, weights, least_light / 2)),
              all = stacked(Array::Ones(1), stacked(even, odd));
  odd_count_ = odd.size();
  order_ = all_indices(all.size());
  std::stable_sort(order_.begin() + 1, order_.end(), [&](Index a, Index b) { return all[a] > all[b]; });
  light_ = all(order_).max(1e-300);
}

Matrix Screens::deviations(const Array& u, const Array& v) const {
  std::vector<RandomErrors::Term> sorted = errors_.terms;
  std::ranges::stable_sort(sorted, {},
                           [](const RandomErrors::Term& term) { return radial_order(term.mode) % 2; });
  const Matrix table =
      zernike_table(radial_order(errors_.terms.back().mode), pupil_scale_ * u, pupil_scale_ * v);
  Matrix z(sorted.size(), u.size());
  for (Index j = 0; j < z.rows(); ++j) z.row(j) = sorted[j].radians * table.col(sorted[j].mode);
  return z;
}

// Without the factors c_0. With s and t for the parts of z·z' from the even and the odd terms, it is
// eˢ cosh t - 1 - s or eˢ sinh t - t.
Screens::Wide Screens::rest_kernel(bool odd, const double* one, const double* other) const {
  Wide s = 0, t = 0;
  for (Index j = 0; j < even_terms_; ++j) s += Wide{one[j]} * other[j];
  for (Index j = even_terms_; j < std::ssize(errors_.terms); ++j) t += Wide{one[j]} * other[j];
  const Wide tail = std::abs(s) < 1 ? exponential_tail(s, 2, 1) : std::exp(s) - 1 - s,
             of_odd = exponential_tail(t, odd ? 3 : 2, 2);
  return odd ? (s + tail) * (t + of_odd) + of_odd : tail + (1 + s + tail) * of_odd;
}

Array Screens::factor_rest(bool odd, const Matrix& z, const Array& weights, double least_light) {
  using WideArray = Eigen::Array<Wide, Eigen::Dynamic, 1>;
  const Index count = z.cols();
  const WideArray scales = weights.cast<Wide>();
  WideArray left(count);
  for (Index g = 0; g < count; ++g) left[g] = rest_kernel(odd, &z(0, g), &z(0, g));
  const Wide noise = 16 * std::numeric_limits<Wide>::epsilon() * (scales * left).maxCoeff();
  WideMatrix factor(0, count);
  std::vector<Index> pivots;
  std::vector<double> light;
  for (Index pivot = 0;
       (scales * left.abs()).sum() > least_light && (scales * left).maxCoeff(&pivot) > noise;) {
    stop_if_cancelled();
    const Index rank = std::ssize(pivots);
    if (rank == max_screens_of_parity) fail_with_screens("a number of screens", 2 * max_screens_of_parity);
    if (rank == factor.rows()) factor.conservativeResize(rank + 64, Eigen::NoChange);
    const Wide root = std::sqrt(left[pivot]);
    for (Index g = 0; g < count; ++g) {
      factor(rank, g) =
          (rest_kernel(odd, &z(0, pivot), &z(0, g)) - wide_dot(&factor(0, pivot), &factor(0, g), rank)) /
          root;
    }
    factor(rank, pivot) = root;
    const WideArray squares = factor.row(rank).transpose().array().square();
    left -= squares;
    left[pivot] = 0;
    light.push_back(static_cast<double>((scales * squares).sum()));
    pivots.push_back(pivot);
  }
  missing_light_ += static_cast<double>((scales * left.abs()).sum());
  rests_[odd ? 1 : 0] = {z(Eigen::all, pivots), factor(Eigen::seqN(0, std::ssize(pivots)), pivots)};
  return Eigen::Map<const Array>(light.data(), std::ssize(light));
}

Matrix Screens::values(const Array& u, const Array& v) const {
  const Matrix z = deviations(u, v);
  const Array scales = light_.rsqrt();
  Matrix table(size(), u.size());
  Array all(size());
  std::vector<Wide> solved(size());
  for (Index g = 0; g < u.size(); ++g) {
    stop_if_cancelled();
    Index next = 1;
    for (const bool odd : {false, true}) {
      for (Index j = odd ? even_terms_ : 0; j < (odd ? z.rows() : even_terms_); ++j) all[next++] = z(j, g);
      const auto& [pivots, triangle] = rests_[odd ? 1 : 0];
      for (Index a = 0; a < pivots.cols(); ++a) {
        solved[a] =
            (rest_kernel(odd, &pivots(0, a), &z(0, g)) - wide_dot(&triangle(0, a), solved.data(), a)) /
            triangle(a, a);
        all[next++] = static_cast<double>(solved[a]);
      }
    }
    const double exponent = -z.col(g).squaredNorm() / 2;
    all[0] = 0;
    table.col(g) = std::exp(exponent) * scales * all(order_);
    table(0, g) = std::expm1(exponent);
  }
  return table;
}

// On the ellipse of Bernstein's bound, the mean of |exp(iW)|² is exp(2 Var Im W), and Im Z grows as sinh(nτ).
std::vector<PhaseTerm> Screens::terms(double radius) const {
  std::vector<PhaseTerm> found;
  const std::vector<double> variances = errors_.peak_variances(radius * pupil_scale_);
  for (int order = 1; order < std::ssize(variances); ++order)
    found.push_back({variances[order] / 2, 2 * order});
  return found;
}

double Screens::bytes() const {
  double sum = bytes_of(light_) + bytes_of(order_);
  for (const Rest& rest : rests_) sum += bytes_of(rest.pivots) + bytes_of(rest.triangle);
  return sum;
}

Plan Screens::plan() const {
  const Plan sampling = plan_values(as_double(grid_size_));
  return Plan::for_table(sampling.table_work, bytes() / 8, 4 * as_double(grid_size_ * (size() + 64)));
}

Plan Screens::plan_values(double places) const {
  const double count = as_double(size());
  return Plan::for_table({places * count * (60 + count / 4)}, places * count,
                         places * as_double(2 * mode_count(radial_order(errors_.terms.back().mode))));
}

}  // namespace subray
