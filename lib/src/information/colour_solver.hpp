// The QFI of one colour. It remembers recent eigenproblems, so that points which differ only in placement or
// noise share one; a result never depends on what was computed before. For one thread at a time.
#pragma once

#include <map>

#include "base/plan.hpp"
#include "information/problem.hpp"

namespace subray {

struct ColourQfi {
  SourceFrameSolution& own;  // valid until the next solution
  Matrix information;        // of the estimated parameters, in the instrument's frame
  double error;
};

class ColourSolver {
 public:
  // It refers to the problem.
  explicit ColourSolver(const Problem& problem);

  const SourceFrame& frame() const { return frame_; }
  long eigenproblems_solved() const { return solved_; }

  // In the source's frame, and without a phase that is only a unitary change. Jitter alone leaves no phase
  // either, since the solvers find it in the source.
  Observation in_source_frame(const Aperture& aperture, const ParameterSet& point) const;
  static bool enters_eigenproblem(const Key& key, const Observation& observation);

  // Of a normalised state at a point, or at a colour's own point. Throws PointError.
  ColourQfi solve(const Aperture& aperture, const ParameterSet& point, double tolerance,
                  const Colour& colour = {});
  Plan plan(const Aperture& aperture, const ParameterSet& point) const;

 private:
  // The numbers that the eigenproblem depends on.
  using EigenproblemKey = std::vector<double>;

  QfiResult solve_anew(const Observation& observation);
  SourceFrameSolution& source_frame_solution(const Observation& observation);

  const Problem& problem_;
  SourceFrame frame_;
  bool images_directly_ = false;
  std::map<EigenproblemKey, SourceFrameSolution> remembered_;
  EigenproblemKey key_, latest_key_;
  std::optional<SourceFrameSolution> latest_;
  long solved_ = 0;
};

}  // namespace subray
