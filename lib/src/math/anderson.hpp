// Anderson's acceleration of an iteration x ← x + f(x): each step goes to the combination of the latest ones
// whose f is least. A combination that makes f much larger is taken back.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

class AndersonMixing {
 public:
  explicit AndersonMixing(Index size);

  // The place at which to find f next, given f at the place that this returned last.
  Vector next(const Vector& place, const Vector& change);

 private:
  Matrix change_steps_, goal_steps_;  // the differences of f, and of x + f, between successive steps
  Matrix overlaps_;                   // of the former
  Vector change_, goal_;              // the latest f and x + f
  Index steps_ = -1;                  // since the history was cleared
};

}  // namespace subray
