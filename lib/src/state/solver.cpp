#include "state/solver.hpp"

#include <array>

#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

[[noreturn]] void fail_without_solver() {
  throw PointError("no method covers this source behind this pupil");
}

bool is_open_to(const Solver& solver, const Observation& observation) {
  return (solver.takes_jitter || observation.source.jitter == 0) && solver.applies(observation);
}

}  // namespace

std::span<const Solver* const> solvers() {
  // clang-format off
  static constexpr std::array table{
      &pixel_solver,
      &disk_table_solver,
      &prolate_solver,
      &rim_solver,
      &radial_solver,
      &line_solver,
      &outline_solver,
      &gram_solver,
      &density_solver,
      &quadrature_solver,
      &field_solver,
  };
  // clang-format on
  return table;
}

const Solver& chosen_solver(const Observation& observation) {
  for (const Solver* solver : solvers()) {
    if (is_open_to(*solver, observation)) return *solver;
  }
  fail_without_solver();
}

Plan plan_qfi(const Observation& observation, const Solver* declining) {
  for (const Solver* solver : solvers()) {
    if (declining == nullptr && is_open_to(*solver, observation)) {
      if (const std::optional<Plan> plan = solver->plan(observation)) return *plan;
    }
    if (solver == declining) declining = nullptr;
  }
  fail_without_solver();
}

Plan with_room_to_decline(Plan plan, const Observation& observation, const Solver& solver) {
  return plan += {.held = plan_qfi(observation, &solver).held};
}

QfiResult solve_qfi(const Observation& observation) {
  for (const Solver* solver : solvers()) {
    if (!is_open_to(*solver, observation)) continue;
    if (std::optional<QfiResult> result = solver->solve(observation)) return std::move(*result);
  }
  fail_without_solver();
}

}  // namespace subray
