#pragma once

#include <map>

#include "fisher/problem.hpp"
#include "fisher/quantum.hpp"

namespace subray {

// Computes the points of one problem. It remembers recent eigenproblems, so that points which differ only in
// placement share one; a result never depends on what was computed before. For one thread at a time.
class Evaluator {
 public:
  explicit Evaluator(Problem problem);

  // Throws PointError.
  Result evaluate(const Point& point);

  long eigenproblems_solved() const { return solved_; }

 private:
  Quantum solve(const Point& point, double tolerance);
  const Quantum& own_quantum(const Point& point);
  Result informations(const Point& point);
  Result small_size_limit(const Point& point);

  Problem problem_;
  Parameters own_parameters_;  // with both shifts if it has one, since turning mixes them
  int wanted_order_ = 0;
  Pupil pupil_;
  std::map<Form, Quantum> remembered_;
  Quantum latest_;
  std::optional<Form> latest_form_;
  long solved_ = 0;
};

}  // namespace subray
