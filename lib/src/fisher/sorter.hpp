// A mode sorter's imperfections: crosstalk, background, and perhaps no detector for the remaining light.
#pragma once

#include "fisher/measurement.hpp"

namespace subray {

class Sorter : public Counter {
 public:
  // Throws InputError if a measured matrix is not for this many modes.
  Sorter(Index modes, const MeasurementInput& input);

  Light outcomes(Scene& scene) const final;
  bool counts_all_light() const final { return remainder_; }

  // Of its outcomes, from 1: Noll indices, or places in a mode file.
  virtual std::vector<Index> mode_numbers() const = 0;

 protected:
  // An outcome for each mode, and one for the rest.
  virtual Light sorted(Scene& scene) const = 0;

 private:
  bool remainder_;
  Matrix transfer_;  // the measured matrix, with a row for the light that it loses
};

// Throws InputError for a negative element, or a mode that would give more light than it has.
void check_crosstalk(const Matrix& matrix, std::string_view name);

}  // namespace subray
