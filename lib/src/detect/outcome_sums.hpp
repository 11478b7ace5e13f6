// From amplitudes to mean counts.
#pragma once

#include "detect/probabilities.hpp"
#include "state/field.hpp"

namespace subray {

// Sums P = ‖A_j‖² and ∂P = 2 Re A_jᴴ ∂A_j over batches of nodes.
class OutcomeSums {
 public:
  OutcomeSums(Index parameters, Index outcomes) : sums_(parameters, outcomes, true) {}

  // Column j goes to the outcome first + j, or to the last one if it is beyond that.
  void add(const ModalField& field, Index first = 0);

  // 4‖∂A_j‖² of each outcome, for one parameter.
  auto scales(Index mu) const { return sums_.table.row(1 + sums_.parameters * (1 + mu) + mu); }

  // An outcome with no more light than its dark level gets the limit of its information.
  Probabilities finish(const Vector& dark_levels);

 private:
  Probabilities sums_;
};

}  // namespace subray
