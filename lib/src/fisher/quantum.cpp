#include "fisher/quantum.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "math/numbers.hpp"
#include "optics/mode_light.hpp"

namespace subray {
namespace {

// Information under this share of its ceiling is made of rounding errors alone.
constexpr double rounding_level = 1e-28;

// The smallest H_μμ/ceiling, leaving out parameters with no information at all.
double weakest_share(const Quantum& quantum) {
  double share = 1;
  for (Index mu = 0; mu < quantum.ceiling.size(); ++mu) {
    const double information = quantum.information(mu, mu);
    if (information > rounding_level * quantum.ceiling[mu])
      share = std::min(share, information / quantum.ceiling[mu]);
  }
  return share;
}

double relative_difference(const Matrix& one, const Matrix& other) {
  const Vector scale = one.diagonal().cwiseSqrt();
  double largest = 0;
  for (Index mu = 0; mu < one.rows(); ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) {
      const double size = scale[mu] * scale[nu];
      if (size > 0) largest = std::max(largest, std::abs(one(mu, nu) - other(mu, nu)) / size);
    }
  }
  return largest;
}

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
    largest = std::max(largest, relative_difference(quantum.information, other.information));
  }
  return 8 * largest;
}

// Quadrature and basis are good to `accuracy` times the ceiling. This tightens it until that is small against
// H.
template <class Solve>
Quantum refine(const Source& source, double tolerance, const Solve& solve) {
  const double c = two_pi * source.reach();
  double accuracy = tolerance / (50 * (1 + c));
  Quantum quantum = solve(source, accuracy);
  for (int round = 0; round < 6; ++round) {
    // Information that seems to be absent may lie in the orders that were left out.
    const bool absent =
        (quantum.information.diagonal().array() < rounding_level * quantum.ceiling.array()).any();
    const double needed = tolerance * weakest_share(quantum) / 2;
    if (accuracy <= needed && (!absent || accuracy <= rounding_level)) break;
    accuracy = std::min(needed / 10, absent ? rounding_level : accuracy);
    quantum = solve(source, accuracy);
  }
  for (Index mu = 0; mu < quantum.ceiling.size(); ++mu) {
    if (quantum.information(mu, mu) > rounding_level * quantum.ceiling[mu]) continue;
    quantum.information.row(mu).setZero();
    quantum.information.col(mu).setZero();
  }
  const double share = weakest_share(quantum), base = 32 * epsilon;
  double rounding = (base + std::sqrt(c) * epsilon) / std::sqrt(share);
  if (rounding > tolerance / 2) rounding = base + measured_rounding(source, quantum, accuracy, solve);
  quantum.error = accuracy / share + rounding;
  if (!(quantum.error <= tolerance)) {
    throw PointError(
        fmt::format("the QFI reached an accuracy of {:.0e}, not {:g}, as one parameter changes the light too "
                    "little to tell "
                    "from rounding; raise tolerance, or estimate fewer parameters",
                    quantum.error, tolerance));
  }
  return quantum;
}

// The edge formulas lose a thin or tiny source in rounding, and their own estimate tells when.
std::optional<Quantum> try_outline(const Source& source, double tolerance) {
  if (source.form.size * tolerance < 3e-12) return std::nullopt;
  const std::optional<Outline> outline = source.outline(1e-15);
  if (!outline) return std::nullopt;
  // The error is about 1000 times the floor, and more in proportion for a size under 1.
  const double lowest = 16 * epsilon, guess = tolerance * std::min(1.0, source.form.size) / 6000;
  Quantum quantum = outline_quantum(*outline, std::max(lowest, guess));
  if (quantum.error > tolerance && guess > 4 * lowest) quantum = outline_quantum(*outline, lowest);
  return quantum.error <= tolerance ? std::optional(std::move(quantum)) : std::nullopt;
}

}  // namespace

Quantum general_quantum(const Source& source, const Pupil& pupil, double tolerance) {
  return refine(source, tolerance, [&](const Source& which, double accuracy) {
    return cloud_quantum(which.cloud(accuracy), pupil, accuracy);
  });
}

Quantum quantum_information(const Source& source, const Pupil& pupil, double tolerance) {
  if (pupil.clear()) {
    if (stays_round(source) && source.shape.uniform_disk()) {
      return disk_quantum(source.form.size, source.parameters, tolerance);
    }
    if (auto quantum = try_outline(source, tolerance)) return std::move(*quantum);
  }
  return general_quantum(source, pupil, tolerance);
}

}  // namespace subray
