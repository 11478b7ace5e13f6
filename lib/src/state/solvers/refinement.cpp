#include "state/solvers/refinement.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "state/error_budget.hpp"
#include "state/microscope/radiation.hpp"

namespace subray {
namespace {

// A source's information is at least about 1/(12 (1 + c)) of its scale, with c = 2π times its radius: a large
// disk has 3/c. Where it is less, `tightened` solves again.
double accuracy_for_bright_light(const Source& source, double tolerance) {
  return ErrorBudget(tolerance).allowance(ErrorBudget::truncation) /
         (12.5 * (1 + two_pi * source.pupil_radius * source.max_radius()));
}

// Rounding errors are about ε sqrt(information scale/H) at worst, and often far less. Where that bound is too
// weak, the same calculation with other roundings shows their size. Any bound under `enough` will do.
double measured_rounding(const Source& source, const QfiResult& qfi, double accuracy,
                         const QfiAtAccuracy& solve, double enough) {
  // One other calculation may agree by chance, but hardly by this factor.
  constexpr double chance = 200;
  double largest = 0;
  for (const int steps : {3, -5, 11}) {
    Source copy = source.resized(source.scaling.size * (1 + steps * epsilon));
    copy.jitter *= 1 + steps * epsilon;
    const QfiResult other = solve(copy, accuracy / (1 + std::abs(steps)));
    largest = std::max(largest, relative_difference(qfi.information, other.information, qfi.error_scales()));
    if (steps == 3 && chance * largest < enough) return enough;
  }
  return 4 * largest;
}

// A rounding of the bright light is large only against the nodes that are faint. This is the mean of
// 1/sqrt(weight) over the nodes, by their shares of a parameter's information scale, at its largest.
double faintness_of_changes(const Source& source) {
  const SourceQuadrature nodes = source.quadrature(1e-6);
  const Array roots = nodes.weight.sqrt();
  double largest = 1;
  const auto include = [&](const Array& squares) {
    if ((squares > 0).any())
      largest = std::max(largest, (roots * squares).sum() / (nodes.weight * squares).sum());
  };
  for (const NodeDerivative& derivative : nodes.derivatives) {
    include(derivative.vx.square() + derivative.vy.square());
    include(derivative.vz.square());
    include(derivative.log_derivative.square());
  }
  return largest;
}

// An error in the weights changes H to first order. Rays that graze a moving edge raise the information scale
// by the contrast, but not the errors, since the light beside them is bright.
double quadrature_term(const QfiResult& qfi) {
  const double share = qfi.weakest_share() * (qfi.moving_edges ? qfi.contrast : 1);
  return 3 * qfi.quadrature_error / std::sqrt(std::min(1.0, share));
}

// Quadrature and basis are good to `accuracy` times the information scale. This tightens it until that is
// small against H.
QfiResult tightened(const Source& source, double tolerance, double& accuracy, const QfiAtAccuracy& solve) {
  const ErrorBudget budget(tolerance);
  QfiResult qfi = solve(source, accuracy);
  for (int round = 0; round < 6; ++round) {
    double needed = budget.allowance(ErrorBudget::truncation) * qfi.weakest_share();
    // Information that seems to be absent may lie in the orders that were left out.
    if ((qfi.error_scales().array() < rounding_level * qfi.information_scale.array()).any())
      needed = std::min(needed, rounding_level);
    if (qfi.quadrature_error > 100 * std::max(accuracy, epsilon) && quadrature_term(qfi) > tolerance) break;
    if (quadrature_term(qfi) > budget.allowance(ErrorBudget::quadrature) && accuracy > epsilon)
      needed = std::min(needed, accuracy / 3);
    if (accuracy <= needed) break;
    accuracy = needed / 10;
    qfi = solve(source, accuracy);
  }
  return qfi;
}

// Only a formula can hide a symmetry, as when it draws a circle, which no angle changes.
void set_aside_lost(const Source& source, QfiResult& qfi) {
  // A change that shows in no moment up to this degree is taken for none.
  constexpr int highest_moment = 48;
  for (Index mu = 0; mu < qfi.information_scale.size(); ++mu) {
    if (qfi.error_scale(mu) > rounding_level * qfi.information_scale[mu]) continue;
    zero_parameter(qfi.information, mu);
    if (qfi.information_scale[mu] > 0) qfi.lost.push_back(mu);
  }
  if (qfi.lost.empty() || !(source.shape.traits().formula || source.shape.traits().scene)) return;
  const std::vector<int> lowest = source.lowest_changed_moments(highest_moment);
  std::erase_if(qfi.lost, [&](Index mu) { return lowest[mu] > highest_moment; });
}

}  // namespace

double first_accuracy(const Observation& observation) {
  const Source& source = observation.source;
  return accuracy_for_bright_light(source, observation.tolerance) * source.shape.faintest_share(source.point);
}

QfiResult refined_qfi(const Source& source, double tolerance, const QfiAtAccuracy& at_accuracy,
                      bool is_costly) {
  const double c = two_pi * source.pupil_radius * source.max_radius();
  double accuracy = accuracy_for_bright_light(source, tolerance);
  ErrorBudget budget(tolerance);
  const double faint = source.shape.faintest_share(source.point);
  const QfiAtAccuracy solve = [&](const Source& which, double level) {
    return at_accuracy(which, level * faint);
  };
  QfiResult qfi = tightened(source, tolerance, accuracy, solve);
  set_aside_lost(source, qfi);
  const double share = qfi.weakest_share(), base = 32 * epsilon;
  double gain = std::sqrt(1 / faint / share);
  if (faint < 1e-4) gain = std::min(gain, faintness_of_changes(source) / share);
  double rounding = (base + std::sqrt(c) * epsilon) * std::max(gain, std::sqrt(qfi.contrast / share)),
         quadrature = quadrature_term(qfi);
  const double allowed = budget.allowance(ErrorBudget::rounding);
  const bool rough = qfi.quadrature_error > 1e3 * epsilon && quadrature > allowed;
  if (rounding + quadrature > allowed && !rough) {
    rounding = base + measured_rounding(source, qfi, accuracy, solve, is_costly ? allowed / 2 : 0);
    quadrature = qfi.quadrature_error;
  }
  const double own = qfi.error;
  budget.add(ErrorBudget::truncation, own + accuracy / share);
  budget.add(ErrorBudget::quadrature, quadrature);
  budget.add(ErrorBudget::rounding, rounding);
  qfi.error = budget.total();
  double shift_share = 1;
  for (Index mu = 0; mu < qfi.information_scale.size(); ++mu) {
    if (is_shift(source.parameters[mu]))
      shift_share = std::min(shift_share, qfi.information(mu, mu) / qfi.information_scale[mu]);
  }
  qfi.shift_error = own + (accuracy + base + 3 * qfi.quadrature_error) / shift_share;
  if (budget.holds()) return qfi;
  if (!rough) fail_in_rounding(qfi.error, tolerance);
  throw PointError(fmt::format(
      "the accuracy reached is {:.0e}, not the tolerance of {:g}: a formula has a singularity, or a step "
      "that cannot be located; smooth it (for example with tanh), write a step with < or >, or raise "
      "tolerance",
      qfi.error, tolerance));
}

QfiResult refined_qfi(const Observation& observation, const QfiWithLimit& at_accuracy) {
  const Source& source = observation.source;
  std::optional<DarkLimit> limit;
  const bool may_change_rank =
      source.shape.traits().scene && source.jitter == 0 &&
      (!source.shape.has_area(source.point) || source.shape.has_coincident_points(source.point));
  if (observation.thermal.sky == 0 && (may_change_rank || lights_dark_dipole(observation)))
    limit = DarkLimit::for_share(source.shape.faintest_share(source.point));
  const bool has_line = limit && (source.shape.traits().nodes == 0 || source.jitter > 0);
  double finest = 1;
  QfiResult qfi = refined_qfi(
      source, observation.tolerance,
      [&](const Source& which, double accuracy) {
        finest = std::min(finest, accuracy);
        return at_accuracy(which, has_line ? accuracy * line_refinement : accuracy, limit);
      },
      observation.random.any() || observation.objective);
  if (!has_line) return qfi;
  const Matrix rough = at_accuracy(source, finest, rougher(*limit)).information;
  qfi.error = std::max(qfi.error,
                       checked_line_error(qfi.information, rough, qfi.error_scales(), observation.tolerance));
  return qfi;
}

}  // namespace subray
