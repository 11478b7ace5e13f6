// The ways to the QFI. The dispatcher, the plan, the schedule and the memory check all ask these objects. To
// add one, write its file in solvers/ and give it a row in solver.cpp.
#pragma once

#include <span>

#include "state/block_sizes.hpp"
#include "state/qfi.hpp"

namespace subray {

struct Solver {
  std::string_view name;
  bool (*applies)(const Observation&);
  // It makes the nodes and the basis that `solve` begins with, and counts the work on those. Returns nullopt
  // if they show that a later solver must take the point. Throws PointError if the point must fail.
  std::optional<Plan> (*plan)(const Observation&);
  // Returns nullopt if it finds that it cannot hold the tolerance, and a later solver may. Throws PointError.
  std::optional<QfiResult> (*solve)(const Observation&);
  // Whether it knows the source only by its nodes or rings, which jitter blurs. Otherwise it is passed over.
  bool takes_jitter = false;
};

// The cheapest first. The order is fixed, so no plan and no machine changes a result's bits.
std::span<const Solver* const> solvers();

// The one that is tried first.
const Solver& chosen_solver(const Observation& observation);

// The plan of the first solver that takes the point, among those after `declining` if that is given.
Plan plan_qfi(const Observation& observation, const Solver* declining = nullptr);
// `plan`, with the memory of the next solver too, for one that may decline after its work.
Plan with_room_to_decline(Plan plan, const Observation& observation, const Solver& solver);

// Throws PointError if no solver holds the tolerance.
QfiResult solve_qfi(const Observation& observation);

}  // namespace subray
