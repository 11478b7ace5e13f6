#include "information/evaluator.hpp"

#include <algorithm>
#include <utility>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "information/bounds.hpp"
#include "scene/shapes/ring.hpp"

namespace subray {
namespace {

// Below this size every result follows a power law to the last digit. The amplitudes behind an objective of
// high aperture are right only to a rounding of the largest, so they must stop where that holds to 1e-10.
double vanishing_size(const ParameterSet& point) {
  return point[immersion_index_key] > 0 ? 0x1p-35 : 0x1p-70;
}

// The same for a parameter that enters by its square.
constexpr double vanishing_ratio = 0x1p-40;

// A point just inside the range. Returns nullopt unless one of several parameters is at the end of its range,
// where its information vanishes.
std::optional<ParameterSet> just_inside(const Parameters& parameters, const ParameterSet& point) {
  std::optional<ParameterSet> inside;
  if (parameters.size() == 1) return inside;
  for (const Key* key : parameters) {
    if (key->squared && point[*key] == 0) inside = inside.value_or(point).with(*key, vanishing_ratio);
  }
  return inside;
}

// The factor that takes a value at vanishing_size to `share` of that size, given the value at half of it.
double power_law(double value, double at_half, double share) {
  if (!(value > 0 && at_half > 0)) return 0;
  return std::pow(share, std::max(0.0, std::round(std::log2(value / at_half))));
}

void extrapolate(Vector& values, const Vector& at_half, double share) {
  for (Index i = 0; i < values.size(); ++i) values[i] *= power_law(values[i], at_half[i], share);
}

// The correlations have their limit already, so each bound follows its own parameter's power.
void extrapolate(Matrix& information, Vector& bounds, const Matrix& at_half, double share) {
  for (Index mu = 0; mu < information.rows(); ++mu) {
    const double factor = power_law(information(mu, mu), at_half(mu, mu), share);
    information.row(mu) *= std::sqrt(factor);
    information.col(mu) *= std::sqrt(factor);
    bounds[mu] /= factor;
  }
  information.array() += 0.0;  // no -0
}

// A measurement that reaches the limit may seem to pass it by its error. A larger excess is left to show.
PointResult within_the_limit(PointResult result, double tolerance) {
  const auto limit = result.qcrb.array();
  for (Vector& bounds : result.crb)
    bounds = (bounds.array() < limit && bounds.array() >= (1 - tolerance) * limit).select(limit, bounds);
  return result;
}

}  // namespace

PointPlan Evaluator::plan(const ParameterSet& point) {
  PointPlan plan;
  try {
    solver_.add_plan(point.with(size_key, std::max(point[size_key], vanishing_size(point))), plan);
    if (const std::optional<ParameterSet> inside = just_inside(solver_.problem().parameters, point))
      solver_.add_plan(inside->with(size_key, std::max(point[size_key], vanishing_size(point))), plan);
  } catch (const PointError& error) {
    plan.failure = error.what();
  }
  return plan;
}

PointResult Evaluator::small_size_limit(const ParameterSet& point) {
  const double size = point[size_key], least = vanishing_size(point), share = size / least;
  PointResult result = solver_.solve(point.with(size_key, least), size == 0);
  const PointResult half = solver_.solve(point.with(size_key, least / 2), size == 0);
  extrapolate(result.qfi, result.qcrb, half.qfi, share);
  for (size_t i = 0; i < result.cfi.size(); ++i) {
    extrapolate(result.cfi[i], result.crb[i], half.cfi[i], share);
    result.throughput[i] *= power_law(result.throughput[i], half.throughput[i], share);
  }
  extrapolate(result.eigenvalues, half.eigenvalues, share);
  extrapolate(result.probabilities, half.probabilities, share);
  return result;
}

PointResult Evaluator::with_limits(const ParameterSet& point) {
  PointResult result =
      point[size_key] < vanishing_size(point) ? small_size_limit(point) : solver_.solve(point);
  const auto finite = [](const Matrix& information) { return information.allFinite(); };
  if (!(finite(result.qfi) && std::ranges::all_of(result.cfi, finite) && result.eigenvalues.allFinite() &&
        result.probabilities.allFinite()))
    throw PointError("the information is not a finite number here");
  return within_the_limit(std::move(result), solver_.tolerance());
}

// Any width lights modes that a thin ring leaves dark, so the information on it is a limit. Behind some
// pupils that converges only as the width's logarithm.
PointResult Evaluator::thin_ring_limit(const ParameterSet& point) {
  // A thinner one would lose more to rounding.
  constexpr double width = 0x1p-33;
  PointResult result = evaluate(point.with(inner_key, 1 - width));
  const Matrix wider = evaluate(point.with(inner_key, 1 - 3 * width)).qfi;
  result.qfi_error += relative_difference(result.qfi, wider, result.qfi.diagonal());
  if (result.qfi_error <= solver_.tolerance()) return result;
  throw PointError(
      "at inner = 1, the information on inner converges too slowly to its limit; give the ring a width");
}

// A parameter whose information vanishes at the end of its range still takes information from the others.
PointResult Evaluator::evaluate(const ParameterSet& point) {
  for (const Key* key : solver_.problem().nuisances.parameters) {
    if (key->squared && point[*key] == 0) return evaluate(point.with(*key, vanishing_ratio));
  }
  if (point[inner_key] == 1 && has_key(solver_.problem().parameters, inner_key))
    return thin_ring_limit(point);
  PointResult result = with_limits(point);
  const std::optional<ParameterSet> inside = just_inside(solver_.problem().parameters, point);
  if (!inside) return result;
  const PointResult limit = with_limits(*inside);
  const auto take = [](Vector& bounds, const Vector& limits) { bounds = bounds.cwiseMax(limits); };
  take(result.qcrb, limit.qcrb);
  for (size_t i = 0; i < result.crb.size(); ++i) take(result.crb[i], limit.crb[i]);
  return result;
}

}  // namespace subray
