#include "state/solver.hpp"

#include <array>

#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

[[noreturn]] void fail_without_solver() {
  throw PointError("no method covers this source behind this pupil");
}

}  // namespace

std::span<const Solver* const> solvers() {
  // clang-format off
  static constexpr std::array table{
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
    if (solver->applies(observation)) return *solver;
  }
  fail_without_solver();
}

QfiResult solve_qfi(const Observation& observation) {
  for (const Solver* solver : solvers()) {
    if (!solver->applies(observation)) continue;
    if (std::optional<QfiResult> result = solver->solve(observation)) return std::move(*result);
  }
  fail_without_solver();
}

}  // namespace subray
