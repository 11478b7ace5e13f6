#include "fisher/evaluator.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "fisher/bounds.hpp"
#include "math/numbers.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

// Below this size every result follows a power law to the last digit.
constexpr double vanishing_size = 0x1p-70;

// The same for an eccentricity or an inner radius, which enter by their squares.
constexpr double vanishing_ratio = 0x1p-40;

// Smaller disks are solved about as fast as they are filed.
constexpr double least_remembered_reach = 5;
constexpr size_t most_remembered_values = 1'000'000;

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

}  // namespace

Evaluator::Evaluator(Problem problem)
    : problem_(std::move(problem)),
      frame_(problem_.parameters),
      all_dear_(!problem_.shape->traits().uniform_disk) {
  for (const MeasurementPointer& measurement : problem_.measurements) {
    wanted_order_ = std::max(wanted_order_, measurement->highest_order());
    all_dear_ = all_dear_ || measurement->workload().direct;
  }
  if (problem_.probability_count > 0)
    wanted_order_ = std::max(wanted_order_, radial_order(problem_.probability_count - 1));
}

Quantum Evaluator::solve(const Point& point, double tolerance) {
  Quantum quantum =
      quantum_information({*problem_.shape, point.form, frame_.parameters()}, pupil_, tolerance);
  ++solved_;
  std::vector<double> largest(problem_.eigenvalue_count);
  std::ranges::partial_sort_copy(quantum.eigenvalues, largest, std::greater());
  quantum.eigenvalues = std::move(largest);
  return quantum;
}

OwnSolution& Evaluator::own_solution(const Point& point) {
  Key key{point.form, point.pupil};
  if (latest_ && latest_->first == key) return latest_->second;
  if (const auto known = remembered_.find(key); known != remembered_.end()) return known->second;
  OwnSolution solution{frame_, solve(point, problem_.tolerance)};
  if (!all_dear_ && point.form.eccentricity == 0 && point.pupil.clear() &&
      point.form.size < least_remembered_reach) {
    return latest_.emplace(std::move(key), std::move(solution)).second;
  }
  if (remembered_.size() * (100 + problem_.eigenvalue_count) > most_remembered_values) remembered_.clear();
  return remembered_.emplace(std::move(key), std::move(solution)).first->second;
}

// `vanishing`: the point stands in for size 0, where information that is lost in rounding is 0 indeed.
Result Evaluator::informations(const Point& point, bool vanishing) {
  if (pupil_.shape() != point.pupil) pupil_ = Pupil(point.pupil);
  OwnSolution& own = own_solution(point);
  const Quantum& quantum = own.quantum;
  if (!quantum.lost.empty() && !vanishing) fail_in_rounding(1, problem_.tolerance);
  Result result;
  const auto take = [&](const Quantum& solved) {
    result.qfi = frame_.in_instrument(solved.information, point.placement.angle);
    result.qfi_error = std::max(solved.error, frame_.error_growth(solved.information, point.placement.angle) *
                                                  std::min(solved.error, solved.shift_error));
  };
  take(quantum);
  if (result.qfi_error > problem_.tolerance)
    take(solve(point, problem_.tolerance * quantum.error / result.qfi_error * 0.99));
  if (!(result.qfi_error <= problem_.tolerance)) fail_in_rounding(result.qfi_error, problem_.tolerance);
  result.eigenvalues = Eigen::Map<const Vector>(quantum.eigenvalues.data(), problem_.eigenvalue_count);

  // F is held to the tolerance relative to H/1000 at least.
  const Source source{*problem_.shape, point.form, problem_.parameters};
  Scene scene{source,
              point.placement,
              pupil_,
              point.detectors,
              problem_.tolerance,
              problem_.tolerance * quantum.weakest_share() / 4000,
              wanted_order_,
              &own,
              &result.qfi};
  result.qcrb = cramer_rao_bounds(result.qfi);
  result.cfi.reserve(problem_.measurements.size());
  result.crb.reserve(problem_.measurements.size());
  for (const MeasurementPointer& measurement : problem_.measurements)
    result.crb.push_back(cramer_rao_bounds(result.cfi.emplace_back(measurement->information(scene))));
  result.probabilities.setZero(problem_.probability_count);
  if (problem_.probability_count > 0) {
    const Index known = std::min<Index>(problem_.probability_count, scene.modes().outcomes());
    result.probabilities.head(known) = scene.modes().table.row(0).head(known);
  }
  return result;
}

Result Evaluator::small_size_limit(const Point& point) {
  Point probe = point;
  probe.form.size = vanishing_size;
  Result result = informations(probe, point.form.size == 0);
  probe.form.size /= 2;
  const Result half = informations(probe, point.form.size == 0);
  const double share = point.form.size / vanishing_size;
  extrapolate(result.qfi, result.qcrb, half.qfi, share);
  for (size_t i = 0; i < result.cfi.size(); ++i)
    extrapolate(result.cfi[i], result.crb[i], half.cfi[i], share);
  extrapolate(result.eigenvalues, half.eigenvalues, share);
  extrapolate(result.probabilities, half.probabilities, share);
  return result;
}

Result Evaluator::with_limits(const Point& point) {
  Result result = point.form.size < vanishing_size ? small_size_limit(point) : informations(point);
  const auto finite = [](const Matrix& information) { return information.allFinite(); };
  if (!(finite(result.qfi) && std::ranges::all_of(result.cfi, finite) && result.eigenvalues.allFinite() &&
        result.probabilities.allFinite()))
    throw PointError("the information is not a finite number here");
  return result;
}

// A parameter whose information vanishes at the end of its range still takes information from the others.
Result Evaluator::evaluate(const Point& point) {
  Result result = with_limits(point);
  if (problem_.parameters.size() == 1) return result;
  std::optional<Point> inside;
  for (Index mu = 0; mu < result.qfi.rows(); ++mu) {
    const Parameter::Kind kind = problem_.parameters[mu].kind;
    if (kind != Parameter::eccentricity && kind != Parameter::inner) continue;
    const auto value = kind == Parameter::inner ? &Form::inner : &Form::eccentricity;
    if (point.form.*value > 0) continue;
    if (!inside) inside = point;
    inside->form.*value = vanishing_ratio;
  }
  if (!inside) return result;
  const Result limit = with_limits(*inside);
  const auto take = [](Vector& bounds, const Vector& limits) { bounds = bounds.cwiseMax(limits); };
  take(result.qcrb, limit.qcrb);
  for (size_t i = 0; i < result.crb.size(); ++i) take(result.crb[i], limit.crb[i]);
  return result;
}

}  // namespace subray
