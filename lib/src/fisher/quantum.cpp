#include "fisher/quantum.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "math/numbers.hpp"
#include "optics/mode_light.hpp"

namespace subray {
namespace {

// Information under this share of its ceiling is made of rounding errors alone.
constexpr double rounding_level = 1e-27;

// Rounding errors are about ε sqrt(ceiling/H) at worst, and often far less. Where that bound is too weak, the
// same calculation with other roundings shows their size.
template <class Solve>
double measured_rounding(const Source& source, const Quantum& quantum, double accuracy, const Solve& solve) {
  double largest = 0;
  for (const int steps : {3, -5, 11}) {
    Form nudged = source.form;
    nudged.size *= 1 + steps * epsilon;
    const Quantum other =
        solve(Source{source.shape, nudged, source.parameters}, accuracy / (1 + std::abs(steps)));
    largest = std::max(
        largest, relative_difference(quantum.information, other.information, quantum.information.diagonal()));
  }
  return 4 * largest;
}

// An error in the weights changes H to first order. Rays that graze a moving edge raise the ceiling by the
// contrast, but not the errors, since the light beside them is bright.
double quadrature_term(const Quantum& quantum) {
  const double share = quantum.weakest_share() * (quantum.moving_edges ? quantum.contrast : 1);
  return 3 * quantum.quadrature_error / std::sqrt(std::min(1.0, share));
}

// Quadrature and basis are good to `accuracy` times the ceiling. This tightens it until that is small against
// H.
template <class Solve>
Quantum tightened(const Source& source, double tolerance, double& accuracy, const Solve& solve) {
  Quantum quantum = solve(source, accuracy);
  for (int round = 0; round < 6; ++round) {
    double needed = tolerance * quantum.weakest_share() / 4;
    // Information that seems to be absent may lie in the orders that were left out.
    if ((quantum.information.diagonal().array() < rounding_level * quantum.ceiling.array()).any())
      needed = std::min(needed, rounding_level);
    if (quantum.quadrature_error > 100 * std::max(accuracy, epsilon) && quadrature_term(quantum) > tolerance)
      break;
    if (quadrature_term(quantum) > tolerance / 4 && accuracy > epsilon)
      needed = std::min(needed, accuracy / 3);
    if (accuracy <= needed) break;
    accuracy = needed / 10;
    quantum = solve(source, accuracy);
  }
  return quantum;
}

// Only a formula can hide a symmetry, as when it draws a circle, which no angle changes.
void set_aside_lost(const Source& source, Quantum& quantum) {
  constexpr int highest_moment = 48;
  for (Index mu = 0; mu < quantum.ceiling.size(); ++mu) {
    if (quantum.information(mu, mu) > rounding_level * quantum.ceiling[mu]) continue;
    zero_parameter(quantum.information, mu);
    if (quantum.ceiling[mu] > 0) quantum.lost.push_back(mu);
  }
  if (quantum.lost.empty() || !source.shape.traits().formula) return;
  const std::vector<int> lowest = source.lowest_changed_moments(highest_moment);
  std::erase_if(quantum.lost, [&](Index mu) { return lowest[mu] > highest_moment; });
}

template <class Solve>
Quantum refine(const Source& source, double tolerance, const Solve& solve) {
  const double c = two_pi * source.reach();
  double accuracy = tolerance / (50 * (1 + c));
  Quantum quantum = tightened(source, tolerance, accuracy, solve);
  set_aside_lost(source, quantum);
  const double share = quantum.weakest_share(), base = 32 * epsilon;
  double unforeseen =
      (base + std::sqrt(c) * epsilon) * std::sqrt(quantum.contrast / share) + quadrature_term(quantum);
  const bool rough = quantum.quadrature_error > 1e3 * epsilon && quadrature_term(quantum) > tolerance / 2;
  if (unforeseen > tolerance / 2 && !rough)
    unforeseen = base + quantum.quadrature_error + measured_rounding(source, quantum, accuracy, solve);
  quantum.error = accuracy / share + unforeseen;
  double shift_share = 1;
  for (Index mu = 0; mu < quantum.ceiling.size(); ++mu) {
    if (source.parameters[mu].shifts())
      shift_share = std::min(shift_share, quantum.information(mu, mu) / quantum.ceiling[mu]);
  }
  quantum.shift_error = (accuracy + base + 3 * quantum.quadrature_error) / shift_share;
  if (quantum.error <= tolerance) return quantum;
  if (!rough) fail_in_rounding(quantum.error, tolerance);
  throw PointError(fmt::format(
      "the accuracy reached is {:.0e}, not the tolerance of {:g}: a formula has a singularity, or a step "
      "that "
      "cannot be located; smooth it (for example with tanh), write a step with < or >, or raise tolerance",
      quantum.error, tolerance));
}

// The edge formulas lose a thin or tiny source in rounding, and their own estimate tells when.
std::optional<Quantum> try_outline(const Source& source, double tolerance) {
  if (!source.shape.traits().outline || source.reach() * tolerance < least_outline_product)
    return std::nullopt;
  const std::optional<Outline> outline = source.outline(1e-15);
  if (!outline || outline->thickness() * tolerance < least_outline_product) return std::nullopt;
  if (!((outline->x.square() + outline->y.square()).maxCoeff() < square(2 * largest_reach)))
    return std::nullopt;
  // The error is about 1000 times the floor, and more in proportion for a thickness under 1.
  const double lowest = 16 * epsilon, guess = tolerance * std::min(1.0, outline->thickness()) / 7000;
  Quantum quantum = outline_quantum(*outline, std::max(lowest, guess));
  if (quantum.error > tolerance && guess > 4 * lowest) quantum = outline_quantum(*outline, lowest);
  return quantum.error <= tolerance ? std::optional(std::move(quantum)) : std::nullopt;
}

}  // namespace

double Quantum::weakest_share() const {
  double share = 1;
  for (Index mu = 0; mu < ceiling.size(); ++mu) {
    if (information(mu, mu) > rounding_level * ceiling[mu])
      share = std::min(share, information(mu, mu) / ceiling[mu]);
  }
  return share;
}

double relative_difference(const Matrix& one, const Matrix& other, const Vector& diagonal) {
  double largest = 0;
  for (Index mu = 0; mu < one.rows(); ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) {
      const double size = std::sqrt(diagonal[mu]) * std::sqrt(diagonal[nu]);
      if (size > 0) largest = std::max(largest, std::abs(one(mu, nu) - other(mu, nu)) / size);
    }
  }
  return largest;
}

void fail_in_rounding(double reached, double tolerance) {
  throw PointError(fmt::format(
      "the accuracy reached is {:.0e}, not the tolerance of {:g}: a parameter changes the light too "
      "little to tell from rounding; raise tolerance, or do not estimate it",
      reached, tolerance));
}

void zero_parameter(Matrix& information, Index mu) {
  information.row(mu).setZero();
  information.col(mu).setZero();
}

Quantum general_quantum(const Source& source, const Pupil& pupil, double tolerance) {
  return refine(source, tolerance, [&](const Source& which, double accuracy) {
    return cloud_quantum(which.cloud(accuracy), pupil, accuracy);
  });
}

Quantum quantum_information(const Source& source, const Pupil& pupil, double tolerance) {
  if (stays_round(source)) {
    if (pupil.clear() && source.shape.traits().uniform_disk)
      return disk_quantum(source.form.size, source.parameters, tolerance);
    return refine(source, tolerance, [&](const Source& which, double accuracy) {
      return round_quantum(which.rings(accuracy), pupil, accuracy);
    });
  }
  if (auto quantum = pupil.clear() ? try_outline(source, tolerance) : std::nullopt)
    return std::move(*quantum);
  return general_quantum(source, pupil, tolerance);
}

}  // namespace subray
