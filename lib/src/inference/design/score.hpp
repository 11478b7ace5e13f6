// A design's score as a smooth function of the sorter's modes.
#pragma once

#include "inference/design/task.hpp"

namespace subray {

// Gram-Schmidt, to rounding.
ComplexMatrix orthonormalised(const ComplexMatrix& columns);

struct SmoothScore {
  double value;            // infinite if the columns are dependent
  ComplexMatrix gradient;  // its real and imaginary parts are the derivatives by those of the columns
};

// For the modes that these columns give when they are made orthonormal. They may use only the first functions
// of the basis, and an ideal task takes any number of them. `softening` times the quantum limit is added to
// the CFI or the exponent, which keeps a blind sorter's score finite.
SmoothScore smooth_score(const DesignTask& task, const ComplexMatrix& columns, double softening);

}  // namespace subray
