// From amplitudes to mean counts.
#pragma once

#include "state/diagonal/probabilities.hpp"
#include "state/modal_field.hpp"

namespace subray {

// Sums P = ‖A_j‖² and ∂P = 2 Re A_jᴴ ∂A_j over batches of nodes.
class OutcomeSums {
 public:
  OutcomeSums(Index parameters, Index outcomes)
      : sums_(parameters, outcomes, true), dark_levels_(Vector::Zero(outcomes)) {}

  // Column j goes to the outcome j, or to the last outcome if it is beyond that.
  void add(const ModalField& field) { add(field, 0, sums_.outcomes() - 1); }
  void add_to_one(const ModalField& field, Index outcome) { add(field, outcome, outcome); }
  // The same for the light that rounding alone can leave in each column. The last outcome takes the largest
  // of those that it joins.
  void add_dark_levels(const Vector& levels);
  // Adds to the last outcome's P and ∂P.
  void add_to_last(const Vector& light) { sums_.table.rightCols(1).topRows(light.size()) += light; }

  // P and ∂P of each outcome so far.
  auto light() const { return sums_.table.topRows(1 + sums_.parameters); }
  // 4‖∂A_j‖² of each outcome, for one parameter.
  auto scales(Index mu) const { return sums_.table.row(1 + sums_.parameters * (1 + mu) + mu); }
  // An outcome with no more light than its dark level gets the limit of its information.
  Probabilities finish();

 private:
  void add(const ModalField& field, Index first, Index last);

  Probabilities sums_;
  Vector dark_levels_;
};

}  // namespace subray
