// The QFI of one colour. It remembers recent eigenproblems, so that points which differ only in placement or
// noise share one; a result never depends on what was computed before. For one thread at a time.
#pragma once

#include <map>

#include "information/problem.hpp"

namespace subray {

struct ColourQfi {
  OwnSolution& own;    // valid until the next solution
  Matrix information;  // of the estimated parameters, in the instrument's frame
  double error;
};

class ColourSolver {
 public:
  // It refers to the problem.
  explicit ColourSolver(const Problem& problem);

  const OwnFrame& frame() const { return frame_; }
  long eigenproblems_solved() const { return solved_; }

  // In the own frame, and without a phase that is only a unitary change.
  Observation state_of(const Aperture& aperture, const ParameterSet& point) const;
  static bool enters_eigenproblem(const Key& key, const Observation& state);

  // Of a normalised state at a point, or at a colour's own point. Throws PointError.
  ColourQfi solve(const Aperture& aperture, const ParameterSet& point, double tolerance,
                  const Colour& colour = {});

 private:
  // The numbers that the eigenproblem depends on.
  using StateKey = std::vector<double>;

  QfiResult solve_anew(const Observation& state);
  OwnSolution& own_solution(const Observation& state);

  const Problem& problem_;
  OwnFrame frame_;
  bool images_directly_ = false;
  std::map<StateKey, OwnSolution> remembered_;
  StateKey key_, latest_key_;
  std::optional<OwnSolution> latest_;
  long solved_ = 0;
};

}  // namespace subray
