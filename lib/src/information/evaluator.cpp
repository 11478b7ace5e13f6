#include "information/evaluator.hpp"

#include <algorithm>
#include <utility>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "detect/sorters/propagated_modes.hpp"
#include "information/band_qfi.hpp"
#include "information/bounds.hpp"
#include "information/marginal.hpp"
#include "pupil/modes/noll.hpp"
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

// Source::least_share for many parameters. The quick solvers hold the default tolerance down to this. Up to
// so many parameters, the general route is tried without it first.
constexpr double weak_share = 1e-4;
constexpr size_t most_tried_exactly = 40;

// Rounding allows no tighter one.
constexpr double least_tolerance = tolerance_key.limits.least;

// Only a measurement with an accuracy of its own, such as direct imaging, can be rougher than it was asked to
// be.
double reducible_error(const PointResult& marginal, const PointResult& joint, double tolerance) {
  double error = marginal.qfi_error;
  for (size_t i = 0; i < joint.cfi.size(); ++i) {
    if (joint.cfi_error[i] <= tolerance) error = std::max(error, marginal.cfi_error[i]);
  }
  return error;
}

// Bounds on errors are often far too weak, and a second solution with other roundings shows their size.
// `other` is the marginal of `joint`, which holds four times `tolerance`. No error is under one rounding of
// that.
void take_observed_errors(PointResult& result, const PointResult& other, const PointResult& joint,
                          double tolerance) {
  const auto take = [&](double& bound, const Matrix& one, const Matrix& again, const Vector& diagonal,
                        double gain) {
    bound = std::min(bound, 4 * relative_difference(one, again, diagonal) + epsilon * gain);
  };
  const Matrix scale = result.qfi_scale();
  take(result.qfi_error, result.qfi, other.qfi, scale.diagonal(), other.qfi_error / joint.qfi_error);
  for (size_t i = 0; i < result.cfi.size(); ++i) {
    if (joint.cfi_error[i] <= 4 * tolerance)
      take(result.cfi_error[i], result.cfi[i], other.cfi[i], error_scale(result.cfi[i], scale),
           other.cfi_error[i] / joint.cfi_error[i]);
  }
}

// A measurement that reaches the limit may seem to pass it by its error. A larger excess is left to show.
PointResult within_the_limit(PointResult result, double tolerance) {
  const auto limit = result.qcrb.array();
  for (Vector& bounds : result.crb)
    bounds = (bounds.array() < limit && bounds.array() >= (1 - tolerance) * limit).select(limit, bounds);
  return result;
}

}  // namespace

Evaluator::Evaluator(Problem problem)
    : estimated_(std::ssize(problem.parameters)),
      tolerance_(problem.tolerance),
      problem_(with_nuisances(std::move(problem))),
      solver_(problem_),
      aperture_(problem_.pupil) {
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

// The probabilities need no derivatives. A few come with the sorters' own table, but many are worth leaving
// out.
State& Evaluator::for_probabilities(State& state, std::optional<State>& plain) const {
  if (!has_many_parameters()) return state;
  return plain.emplace(state.copy_for(state.source.estimating(no_parameters), state.placement));
}

void Evaluator::add_plan(const ParameterSet& point, PointPlan& plan) {
  PointState point_state(problem_, aperture_.at(point), point, problem_.parameters,
                         measurement_accuracy(problem_.tolerance, 0.5), wanted_order_);
  State& state = point_state.state();
  state.source.for_plan = true;
  state.coverage = coverage_for(state);
  plan.shared +=
      point[bandwidth_key] > 0 ? plan_band_qfi(solver_, state) : solver_.plan(state.aperture, point);
  std::optional<State> plain;
  State& counted = for_probabilities(state, plain);
  if (problem_.probability_count > 0 || state.coverage != ModeCoverage::wanted_only)
    plan.own += (problem_.measurements.empty() ? counted : state).plan_modes();
  if (problem_.probability_count > 0 && leaves_own_modes(state)) {
    plan.own += counted.plan_colours([&](State& one) {
      return plan_propagated_light(
          one, own_pupil_modes(one.aperture, radial_order(problem_.probability_count - 1)), false);
    });
  }
  for (const MeasurementPointer& measurement : problem_.measurements) plan.own += measurement->plan(state);
  if (!has_many_parameters()) return;
  // The matrices, and their inverses.
  const double count = as_double(problem_.parameters.size()),
               matrices = 1 + as_double(problem_.measurements.size());
  plan.own += {{.products = 1.5 * matrices * count * square(count)},
               3 * square(count),
               (1 + matrices) * square(count)};
}

PointPlan Evaluator::plan(const ParameterSet& point) {
  PointPlan plan;
  problem_.tolerance = first_tolerance();
  problem_.least_share = problem_.parameters.size() > most_tried_exactly ? weak_share : 0;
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
PointResult Evaluator::joint_informations(const ParameterSet& point, double tolerance, bool vanishing) {
  problem_.tolerance = tolerance;
  PointState point_state(problem_, aperture_.at(point), point, problem_.parameters, 1, wanted_order_);
  State& state = point_state.state();
  PointResult result;
  std::optional<SourceFrameSolution> of_band;
  state.has_unknown_background = problem_.nuisances.background;
  if (point[bandwidth_key] > 0) {
    state.solution = &of_band.emplace(
        SourceFrameSolution{solver_.frame(), band_qfi(solver_, state, problem_.eigenvalue_count)});
    result.qfi = state.solution->qfi.information;
    result.qfi_error = state.solution->qfi.error;
  } else {
    const bool grows = std::ranges::any_of(problem_.parameters, adds_light);
    const Colour colour = grows ? state.band->colour_at(0.5, 1, 0) : Colour();
    ColourQfi solved = solver_.solve(state.aperture, point, problem_.tolerance, colour);
    state.solution = &solved.own;
    result.qfi = grows ? chained_qfi(solved.information, colour.chain_rule(problem_.parameters), state)
                       : std::move(solved.information);
    result.qfi_error = solved.error;
  }
  const QfiResult& qfi = state.solution->qfi;
  if (!qfi.lost.empty() && !vanishing) fail_in_rounding(1, problem_.tolerance);
  if (!(result.qfi_error <= problem_.tolerance)) fail_in_rounding(result.qfi_error, problem_.tolerance);
  result.eigenvalues = Eigen::Map<const Vector>(qfi.eigenvalues.data(), problem_.eigenvalue_count);

  state.accuracy *= measurement_accuracy(problem_.tolerance, qfi.weakest_share());
  if (qfi.least_share > 0)
    result.least_scale = qfi.least_share * qfi.information_scale.head(result.qfi.rows());
  const Matrix floored = qfi.least_share > 0 ? result.qfi_scale() : Matrix();
  state.exact_qfi = &result.qfi;
  state.qfi = qfi.least_share > 0 ? &floored : &result.qfi;
  state.coverage = coverage_for(state);
  result.qcrb = has_many_parameters() ? supported_bounds(result.qfi, state.qfi->diagonal(), result.qfi_error)
                                      : cramer_rao_bounds(result.qfi);
  result.cfi.reserve(problem_.measurements.size());
  result.crb.reserve(problem_.measurements.size());
  result.cfi_error.reserve(problem_.measurements.size());
  result.throughput.reserve(problem_.measurements.size());
  for (const MeasurementPointer& measurement : problem_.measurements) {
    auto [cfi, error, throughput] = measurement->information(state);
    result.crb.push_back(has_many_parameters()
                             ? supported_bounds(cfi, whole_error_scale(cfi, *state.qfi), error)
                             : cramer_rao_bounds(cfi));
    result.cfi.push_back(std::move(cfi));
    result.cfi_error.push_back(error);
    result.throughput.push_back(throughput);
  }
  std::optional<State> plain;
  result.probabilities = mode_probabilities(for_probabilities(state, plain), problem_.probability_count);
  return result;
}

// A complement is a difference, which usually magnifies the errors a few times.
double Evaluator::first_tolerance() const {
  return problem_.nuisances.any() ? std::max(tolerance_ / 32, least_tolerance) : tolerance_;
}

bool Evaluator::has_many_parameters() const {
  return problem_.parameters.size() > few_parameters || problem_.varies_pixels();
}

PointResult Evaluator::informations(const ParameterSet& point, bool vanishing) {
  const size_t count = problem_.parameters.size();
  problem_.least_share = count > most_tried_exactly ? weak_share : 0;
  try {
    return marginal_informations(point, vanishing);
  } catch (const PointError&) {
    if (count <= few_parameters || count > most_tried_exactly) throw;
  }
  problem_.least_share = weak_share;
  return marginal_informations(point, vanishing);
}

PointResult Evaluator::marginal_informations(const ParameterSet& point, bool vanishing) {
  if (!problem_.nuisances.any()) return joint_informations(point, tolerance_, vanishing);
  std::optional<PointResult> best;
  double reached = infinity;
  const auto attempt = [&](double tolerance) {
    try {
      const PointResult joint = joint_informations(point, tolerance, vanishing);
      PointResult result = marginal_result(joint, estimated_);
      reached = reducible_error(result, joint, tolerance);
      best = std::move(result);
      return true;
    } catch (const PointError&) {
      if (!best && tolerance == tolerance_) throw;
      return false;
    }
  };
  double tolerance = first_tolerance();
  if (!attempt(tolerance)) attempt(tolerance = tolerance_);
  while (reached > tolerance_ && tolerance > least_tolerance) {
    // In few steps, so that the points of a sweep share their tables.
    const double tighter = std::max(
        least_tolerance, tolerance / std::pow(4, std::ceil(std::log2(1.5 * reached / tolerance_) / 2)));
    if (!attempt(tighter)) break;
    tolerance = tighter;
  }
  if (reached > tolerance_) {
    ParameterSet nudged = point;
    for (const Key* key : {&size_key, &x0_key, &y0_key, &angle_key})
      nudged.set(*key, point[*key] * (1 + 3 * epsilon));
    const PointResult joint = joint_informations(nudged, 4 * tolerance, vanishing);
    take_observed_errors(best.value(), marginal_result(joint, estimated_), joint, tolerance);
    reached = reducible_error(best.value(), joint, 4 * tolerance);
  }
  if (reached <= tolerance_) return std::move(best.value());
  throw PointError(
      fmt::format("the accuracy reached is {:.0e}, not the tolerance of {:g}: the unknowns in nuisance take "
                  "nearly all the information, and what they leave is near the rounding; raise tolerance",
                  reached, tolerance_));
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
  return within_the_limit(std::move(result), tolerance_);
}

// Any width lights modes that a thin ring leaves dark, so the information on it is a limit. Behind some
// pupils that converges only as the width's logarithm.
PointResult Evaluator::thin_ring_limit(const ParameterSet& point) {
  // A thinner one would lose more to rounding.
  constexpr double width = 0x1p-33;
  PointResult result = evaluate(point.with(inner_key, 1 - width));
  const Matrix wider = evaluate(point.with(inner_key, 1 - 3 * width)).qfi;
  result.qfi_error += relative_difference(result.qfi, wider, result.qfi.diagonal());
  if (result.qfi_error <= tolerance_) return result;
  throw PointError(
      "at inner = 1, the information on inner converges too slowly to its limit; give the ring a width");
}

// A parameter whose information vanishes at the end of its range still takes information from the others.
PointResult Evaluator::evaluate(const ParameterSet& point) {
  for (const Key* key : problem_.nuisances.parameters) {
    if (key->squared && point[*key] == 0) return evaluate(point.with(*key, vanishing_ratio));
  }
  if (point[inner_key] == 1 && has_key(problem_.parameters, inner_key)) return thin_ring_limit(point);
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
