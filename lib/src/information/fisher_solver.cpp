#include "information/fisher_solver.hpp"

#include <algorithm>
#include <utility>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "detect/sorters/propagated_modes.hpp"
#include "information/band_qfi.hpp"
#include "information/bounds.hpp"
#include "information/marginal.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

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

}  // namespace

FisherSolver::FisherSolver(Problem problem)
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

bool FisherSolver::shares_eigenproblem(const Key& key, const ParameterSet& point) {
  return !ColourSolver::enters_eigenproblem(key, solver_.in_source_frame(aperture_.at(point), point));
}

ModeCoverage FisherSolver::coverage_for(const State& state) const {
  ModeCoverage most = ModeCoverage::wanted_only;
  for (const MeasurementPointer& measurement : problem_.measurements)
    most = std::max(most, measurement->coverage_at(state));
  return most;
}

// The probabilities need no derivatives. A few come with the sorters' own table, but many are worth leaving
// out.
State& FisherSolver::for_probabilities(State& state, std::optional<State>& plain) const {
  if (!has_many_parameters()) return state;
  return plain.emplace(state.copy_for(state.source.estimating(no_parameters), state.placement));
}

void FisherSolver::add_plan(const ParameterSet& point, PointPlan& plan) {
  problem_.tolerance = first_tolerance();
  problem_.least_share = first_least_share();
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

PointResult FisherSolver::joint_informations(const ParameterSet& point, double tolerance, bool vanishing) {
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
double FisherSolver::first_tolerance() const {
  return problem_.nuisances.any() ? std::max(tolerance_ / 32, least_tolerance) : tolerance_;
}

double FisherSolver::first_least_share() const {
  return problem_.parameters.size() > most_tried_exactly ? weak_share : 0;
}

bool FisherSolver::has_many_parameters() const {
  return problem_.parameters.size() > few_parameters || problem_.varies_pixels();
}

PointResult FisherSolver::solve(const ParameterSet& point, bool vanishing) {
  const size_t count = problem_.parameters.size();
  problem_.least_share = first_least_share();
  try {
    return marginal_informations(point, vanishing);
  } catch (const PointError&) {
    if (count <= few_parameters || count > most_tried_exactly) throw;
  }
  problem_.least_share = weak_share;
  return marginal_informations(point, vanishing);
}

PointResult FisherSolver::marginal_informations(const ParameterSet& point, bool vanishing) {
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

}  // namespace subray
