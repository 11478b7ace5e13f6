#include "information/evaluator.hpp"

#include <algorithm>
#include <utility>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "detect/sorters/propagated_modes.hpp"
#include "information/band_qfi.hpp"
#include "information/bounds.hpp"
#include "pupil/modes/noll.hpp"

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

// Of the first Zernike modes, in the whole band.
Vector mode_probabilities(State& state, Index count) {
  Vector sum = Vector::Zero(count);
  const auto add = [&](State& own, double weight) {
    std::optional<Probabilities> with_piston;
    if (leaves_own_modes(own))
      with_piston =
          propagated_light(own, own_pupil_modes(own.aperture, radial_order(count - 1)), {}, false).light;
    const Probabilities& modes = with_piston ? *with_piston : own.modes(ModeCoverage::wanted_only);
    const Index known = std::min(count, modes.outcomes());
    sum.head(known) += weight * modes.table.row(0).head(known).transpose();
  };
  if (count > 0 && state.band == nullptr) add(state, 1);
  if (count == 0 || state.band == nullptr) return sum;
  for (ColourState& each : state.colours()) {
    if (each.colour.light > 0) add(each.state, each.colour.weight());
  }
  return sum;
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

}  // namespace

Evaluator::Evaluator(Problem problem)
    : problem_(std::move(problem)), solver_(problem_), aperture_(problem_.pupil) {
  for (const MeasurementPointer& measurement : problem_.measurements)
    wanted_order_ = std::max(wanted_order_, measurement->highest_order());
  if (problem_.probability_count > 0)
    wanted_order_ = std::max(wanted_order_, radial_order(problem_.probability_count - 1));
}

bool Evaluator::shares_eigenproblem(const Key& key, const ParameterSet& point) {
  return !ColourSolver::enters_eigenproblem(key, solver_.in_source_frame(aperture_.at(point), point));
}

ModeCoverage Evaluator::coverage_for(const State& state) const {
  ModeCoverage most = ModeCoverage::wanted_only;
  for (const MeasurementPointer& measurement : problem_.measurements)
    most = std::max(most, measurement->coverage_at(state));
  return most;
}

void Evaluator::add_plan(const ParameterSet& point, PointPlan& plan) {
  PointState point_state(problem_, aperture_.at(point), point, problem_.parameters,
                         measurement_accuracy(problem_.tolerance, 0.5), wanted_order_);
  State& state = point_state.state();
  state.source.for_plan = true;
  state.coverage = coverage_for(state);
  plan.shared +=
      point[bandwidth_key] > 0 ? plan_band_qfi(solver_, state) : solver_.plan(state.aperture, point);
  if (problem_.probability_count > 0 || state.coverage != ModeCoverage::wanted_only)
    plan.own += state.plan_modes();
  if (problem_.probability_count > 0 && leaves_own_modes(state)) {
    plan.own += state.plan_colours([&](State& one) {
      return plan_propagated_light(
          one, own_pupil_modes(one.aperture, radial_order(problem_.probability_count - 1)), false);
    });
  }
  for (const MeasurementPointer& measurement : problem_.measurements) plan.own += measurement->plan(state);
}

PointPlan Evaluator::plan(const ParameterSet& point) {
  PointPlan plan;
  try {
    add_plan(point.with(size_key, std::max(point[size_key], vanishing_size(point))), plan);
    if (const std::optional<ParameterSet> inside = just_inside(problem_.parameters, point))
      add_plan(inside->with(size_key, std::max(point[size_key], vanishing_size(point))), plan);
  } catch (const PointError& error) {
    plan.failure = error.what();
  }
  return plan;
}

// `vanishing`: the point stands in for size 0, where information that is lost in rounding is 0 indeed.
PointResult Evaluator::informations(const ParameterSet& point, bool vanishing) {
  PointState point_state(problem_, aperture_.at(point), point, problem_.parameters, 1, wanted_order_);
  State& state = point_state.state();
  PointResult result;
  std::optional<SourceFrameSolution> of_band;
  if (point[bandwidth_key] > 0) {
    state.solution = &of_band.emplace(
        SourceFrameSolution{solver_.frame(), band_qfi(solver_, state, problem_.eigenvalue_count)});
    result.qfi = state.solution->qfi.information;
    result.qfi_error = state.solution->qfi.error;
  } else {
    ColourQfi solved = solver_.solve(state.aperture, point, problem_.tolerance);
    state.solution = &solved.own;
    result.qfi = std::move(solved.information);
    result.qfi_error = solved.error;
  }
  const QfiResult& qfi = state.solution->qfi;
  if (!qfi.lost.empty() && !vanishing) fail_in_rounding(1, problem_.tolerance);
  if (!(result.qfi_error <= problem_.tolerance)) fail_in_rounding(result.qfi_error, problem_.tolerance);
  result.eigenvalues = Eigen::Map<const Vector>(qfi.eigenvalues.data(), problem_.eigenvalue_count);

  state.accuracy *= measurement_accuracy(problem_.tolerance, qfi.weakest_share());
  state.qfi = &result.qfi;
  state.coverage = coverage_for(state);
  result.qcrb = cramer_rao_bounds(result.qfi);
  result.cfi.reserve(problem_.measurements.size());
  result.crb.reserve(problem_.measurements.size());
  result.cfi_error.reserve(problem_.measurements.size());
  result.throughput.reserve(problem_.measurements.size());
  for (const MeasurementPointer& measurement : problem_.measurements) {
    auto [cfi, error, throughput] = measurement->information(state);
    result.crb.push_back(cramer_rao_bounds(result.cfi.emplace_back(std::move(cfi))));
    result.cfi_error.push_back(error);
    result.throughput.push_back(throughput);
  }
  result.probabilities = mode_probabilities(state, problem_.probability_count);
  return result;
}

PointResult Evaluator::small_size_limit(const ParameterSet& point) {
  const double size = point[size_key], least = vanishing_size(point), share = size / least;
  PointResult result = informations(point.with(size_key, least), size == 0);
  const PointResult half = informations(point.with(size_key, least / 2), size == 0);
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
      point[size_key] < vanishing_size(point) ? small_size_limit(point) : informations(point);
  const auto finite = [](const Matrix& information) { return information.allFinite(); };
  if (!(finite(result.qfi) && std::ranges::all_of(result.cfi, finite) && result.eigenvalues.allFinite() &&
        result.probabilities.allFinite()))
    throw PointError("the information is not a finite number here");
  return result;
}

// A parameter whose information vanishes at the end of its range still takes information from the others.
PointResult Evaluator::evaluate(const ParameterSet& point) {
  PointResult result = with_limits(point);
  const std::optional<ParameterSet> inside = just_inside(problem_.parameters, point);
  if (!inside) return result;
  const PointResult limit = with_limits(*inside);
  const auto take = [](Vector& bounds, const Vector& limits) { bounds = bounds.cwiseMax(limits); };
  take(result.qcrb, limit.qcrb);
  for (size_t i = 0; i < result.crb.size(); ++i) take(result.crb[i], limit.crb[i]);
  return result;
}

}  // namespace subray
