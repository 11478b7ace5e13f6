// For a uniform disk that stays round, in the clear pupil: the paper's prolate spheroidal problem.

#include "state/solvers/prolate/disk_table.hpp"
#include "state/solvers/prolate/prolates.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

QfiResult disk_qfi(double of_radius, double of_shift, double error, const Parameters& parameters) {
  const Index count = std::ssize(parameters);
  QfiResult result{Matrix::Zero(count, count), {}, Vector::Zero(count), error};
  for (Index mu = 0; mu < count; ++mu) {
    if (parameters[mu] == &size_key) {
      result.information(mu, mu) = of_radius;
      result.information_scale[mu] = square(two_pi) / 2;
    } else if (is_shift(parameters[mu])) {
      result.information(mu, mu) = of_shift;
      result.information_scale[mu] = square(two_pi);
    }
  }
  return result;
}

QfiResult prolate_qfi(double radius, const Parameters& parameters, double tolerance) {
  const double c = two_pi * radius;
  const Prolates blocks = prolates(c, tolerance);
  QfiResult result =
      disk_qfi(radius_information(blocks, c) / square(radius),
               std::ranges::any_of(parameters, is_shift) ? shift_information(blocks) / square(radius) : 0,
               prolate_error(c, tolerance), parameters);
  result.eigenvalues.reserve(blocks.plateau_count + blocks.values.size());
  result.eigenvalues.assign(blocks.plateau_count, 4 / square(c));
  for (int n = 0; n < std::ssize(blocks.counts); ++n) {
    for (Index i = 0; i < blocks.counts[n]; ++i) {
      result.eigenvalues.push_back(blocks.values(i, n));
      if (n > 0) result.eigenvalues.push_back(blocks.values(i, n));
    }
  }
  return result;
}

// The blocks from the first whole one on are diagonalised, and the others are solved by shooting.
std::optional<Plan> plan_prolates(const Observation& observation) {
  const double radius = observation.source.scaling.size, n = max_order_for(radius, observation.tolerance) + 2,
               whole = n - first_whole_block(two_pi * radius, observation.tolerance);
  return Plan{{.values = 8 * n * (n + 100), .factorings = whole * square(whole)}, n * (n + whole)};
}

bool prolates_apply(const Observation& observation) {
  const Source& source = observation.source;
  return source.shape.traits().uniform_disk && source.round() &&
         std::ranges::none_of(source.parameters, is_axis_length) && observation.has_clear_pupil() &&
         !observation.thermal.any();
}

std::optional<QfiResult> solve_by_prolates(const Observation& observation) {
  return prolate_qfi(observation.source.scaling.size, observation.source.parameters, observation.tolerance);
}

// The information comes from the table even if the eigenvalues cannot, so asking for more of them changes no
// bit.
std::optional<QfiResult> solve_by_disk_table(const Observation& observation) {
  const TabulatedDisk disk = tabulated_disk(observation.source.scaling.size);
  if (!(disk.error <= observation.tolerance)) return std::nullopt;
  QfiResult result =
      disk_qfi(disk.radius_information, disk.shift_information, disk.error, observation.source.parameters);
  result.eigenvalues.assign(disk.eigenvalues.begin(), disk.eigenvalues.end());
  if (observation.eigenvalue_count > tabulated_eigenvalues)
    result.eigenvalues = solve_by_prolates(observation).value().eigenvalues;
  return result;
}

}  // namespace

const Solver disk_table_solver{
    "disk table",
    [](const Observation& observation) {
      return observation.source.scaling.size < max_tabulated_radius && prolates_apply(observation);
    },
    [](const Observation& observation) {
      return observation.eigenvalue_count > tabulated_eigenvalues ? plan_prolates(observation) : Plan();
    },
    solve_by_disk_table};

const Solver prolate_solver{"prolate", prolates_apply, plan_prolates, solve_by_prolates};

}  // namespace subray
