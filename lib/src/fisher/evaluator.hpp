#pragma once

#include <map>

#include "fisher/problem.hpp"
#include "fisher/quantum.hpp"

namespace subray {

// Computes the points of one problem. It remembers recent eigenproblems, so that points which differ only in
// placement or noise share one; a result never depends on what was computed before. For one thread at a time.
class Evaluator {
 public:
  explicit Evaluator(Problem problem);
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;

  // Throws PointError.
  Result evaluate(const Point& point);

  long eigenproblems_solved() const { return solved_; }

 private:
  using Key = std::pair<Form, PupilShape>;

  Quantum solve(const Point& point, double tolerance);
  OwnSolution& own_solution(const Point& point);
  Result informations(const Point& point, bool vanishing = false);
  Result small_size_limit(const Point& point);
  Result with_limits(const Point& point);

  Problem problem_;
  OwnFrame frame_;
  int wanted_order_ = 0;
  bool all_dear_;
  Pupil pupil_;
  std::map<Key, OwnSolution> remembered_;
  std::optional<std::pair<Key, OwnSolution>> latest_;
  long solved_ = 0;
};

}  // namespace subray
