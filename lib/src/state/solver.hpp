// The ways to the QFI. The dispatcher, the plan, the schedule and the memory check all ask these objects. To
// add one, write its file in solvers/ and give it a row in solver.cpp.
#pragma once

#include <span>

#include "state/cost.hpp"
#include "state/qfi.hpp"

namespace subray {

struct Solver {
  std::string_view name;
  bool (*applies)(const Observation&);
  void (*add_cost)(const Observation&, Cost&);
  // Nothing if it finds that it cannot hold the tolerance, and a later solver may. Throws PointError.
  std::optional<QfiResult> (*solve)(const Observation&);
};

// The cheapest first. The order is fixed, so that no refit of the rates changes a result's bits.
std::span<const Solver* const> solvers();

// The one that is tried first.
const Solver& chosen_solver(const Observation& observation);

// Throws PointError if no solver holds the tolerance.
QfiResult solve_qfi(const Observation& observation);

}  // namespace subray
