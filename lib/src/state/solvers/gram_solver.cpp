// For points that are well apart in a round pupil, at a cost that does not grow with their distance. The Gram
// matrices S = AᵀA and T = Aᵀ∂A are the amplitude spread function g and its slope at the separations. With
// S = V Σ² Vᵀ and D = Σ⁻¹ Vᵀ T V, the formula of root_terms.hpp is
//
//   H = 2 Σ_ij (D_ij σ_j + D_ji σ_i)²/(σ_i² + σ_j²) + 4 ‖∂A‖² - 4 ‖D‖².
//
// Points that are close or faint make S singular to rounding. It then leaves them to a later solver.
#include <cmath>

#include "linalg/symmetric.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// In λ/R. Within it, the modes of the general solver are as few as the terms here.
constexpr double min_gram_radius = 2;
constexpr Index max_gram_points = 2000;

// A Gaussian whose rim is dark.
bool is_whole_gaussian(const RoundPupil& pupil) { return pupil.edge() < 1 && pupil.shape().obstruction == 0; }

// g and (dg/dr)/r, from 2 J₁(x)/x for each rim. The C library's J takes the same time at any x.
std::pair<double, double> amplitude_spread(const RoundPupil& pupil, double r) {
  if (is_whole_gaussian(pupil)) {
    const double rate = square(pi * pupil.shape().waist), value = std::exp(-rate * square(r) / 2);
    return {value, -rate * value};
  }
  const double hole = pupil.shape().obstruction;
  std::pair<double, double> sum(0, 0);
  for (const auto& [rim, sign] : {std::pair(1.0, 1), std::pair(hole, -1)}) {
    const double x = std::max(two_pi * rim * r, 1e-9), share = 2 * sign * square(rim) / (1 - square(hole));
    if (rim == 0) continue;
    sum.first += share * j1(x) / x;
    sum.second -= share * square(two_pi * rim) * jn(2, x) / square(x);
  }
  return sum;
}

bool gram_applies(const Observation& observation) {
  const Index points = observation.source.shape.traits().nodes;
  return points > 1 && points <= max_gram_points && observation.has_round_pupil() &&
         !observation.thermal.any() &&
         (observation.round_pupil().shape().waist == infinity ||
          is_whole_gaussian(observation.round_pupil())) &&
         observation.source.max_radius() > min_gram_radius;
}

std::optional<Plan> plan_gram(const Observation& observation) {
  const double points = as_double(observation.source.shape.traits().nodes),
               rows = table_rows(observation.source), cube = points * square(points);
  const Plan plan{{300 * square(points), 2 * rows * cube, cube}, (8 + 2 * rows) * square(points)};
  // Shannon's number bounds how many points the pupil can tell apart.
  if (points > square(pi * observation.source.max_radius()))
    return plan + plan_qfi(observation, &gram_solver);
  return with_room_to_decline(plan, observation, gram_solver);
}

std::optional<QfiResult> solve_by_gram(const Observation& observation) {
  SourceQuadrature nodes = observation.source.quadrature(epsilon);
  nodes.unfold(both_mirrors);
  const RoundPupil& pupil = observation.round_pupil();
  const Index count = nodes.size(), parameters = std::ssize(nodes.derivatives);
  const Array root = nodes.weight.sqrt();
  Matrix overlaps(count, count), by_x(count, count), by_y(count, count);
  for (Index j = 0; j < count; ++j) {
    for (Index i = j; i < count; ++i) {
      const double dx = nodes.x[j] - nodes.x[i], dy = nodes.y[j] - nodes.y[i], weight = root[i] * root[j];
      const auto [value, slope] = amplitude_spread(pupil, std::hypot(dx, dy));
      overlaps(i, j) = overlaps(j, i) = weight * value;
      by_x(j, i) = -(by_x(i, j) = weight * slope * dx);
      by_y(j, i) = -(by_y(i, j) = weight * slope * dy);
    }
  }
  const auto [values, vectors] = eigensystem(overlaps);
  if (!(values[0] > 0)) return std::nullopt;
  const Array sigma = values.array().sqrt();
  Matrix inside(count * count, parameters), kept(count * count, parameters), own(3 * count, parameters);
  const double speed = std::sqrt(pupil.point_information());
  for (Index mu = 0; mu < parameters; ++mu) {
    const NodeDerivative& change = nodes.derivatives[mu];
    const Matrix moved = overlaps * (change.log_derivative / 2).matrix().asDiagonal() +
                         by_x * change.vx.matrix().asDiagonal() + by_y * change.vy.matrix().asDiagonal();
    const Matrix d = sigma.inverse().matrix().asDiagonal() * inner_product(vectors, product(moved, vectors));
    inside.col(mu) = 2 * d.reshaped();
    for (Index j = 0; j < count; ++j)
      kept.col(mu).segment(j * count, count) =
          (d.col(j).array() * sigma[j] + d.row(j).transpose().array() * sigma) *
          (2 / (values.array() + values[j])).sqrt();
    own.col(mu) << root * change.log_derivative, speed * root * change.vx, speed * root * change.vy;
  }
  QfiResult result = scales_of(nodes, pupil);
  result.information = gram(kept) + gram(own) - gram(inside);
  result.eigenvalues.assign(values.begin(), values.end());
  // The roundings of S, of its eigenvalues, and of the distances' phases.
  const double rounding =
      epsilon * (16 + std::sqrt(static_cast<double>(count)) + std::sqrt(two_pi * nodes.max_radius())) *
      values.maxCoeff() / values[0] / (1 - square(pupil.shape().obstruction));
  for (Index mu = 0; mu < parameters; ++mu) {
    if (result.information_scale[mu] > 0)
      result.error = std::max(result.error, 4 * rounding * result.information_scale[mu] /
                                                std::max(result.error_scale(mu), 1e-300));
  }
  return result.error <= observation.tolerance / 2 ? std::optional(std::move(result)) : std::nullopt;
}

}  // namespace

const Solver gram_solver{"gram", gram_applies, plan_gram, solve_by_gram};

}  // namespace subray
