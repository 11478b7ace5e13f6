// The Fourier transform from the pupil to an even grid in the image, by a sum over a rule on the pupil.
#pragma once

#include "linalg/complex.hpp"

namespace subray {

// (i, j): exp(2πi one_i other_j).
ComplexMatrix plane_waves(const Array& one, const Array& other);

// For each column of values at the nodes (u, v), weights included, the matrix (x, y) of their sums with
// exp(2πi x·u). The places along x are `step` apart.
std::vector<ComplexMatrix> image_amplitudes(const Array& u, const Array& v, const ComplexMatrix& values,
                                            const Array& along_x, double step, const Array& along_y);

}  // namespace subray
