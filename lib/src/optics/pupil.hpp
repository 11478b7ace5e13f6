// A round pupil, and the amplitudes that a point source gives its modes.
//
// With the phases i^p absorbed, a point at (r, θ) gives the mode of radial order p and azimuthal order m the
// real amplitude f_pm(r) {1, √2 cos mθ, √2 sin mθ}. In the clear pupil f_pm = 2 sqrt(p+1) J_{p+1}(2πr)/(2πr).
#pragma once

#include <vector>

#include "math/matrix.hpp"

namespace subray {

// Radial amplitudes at a set of radii, one row each.
class RadialTable {
 public:
  enum Part { value, slope, ratio };  // f, df/dr and f/r; the last is 0 for p = 0, where nothing needs it

  // `tables` has one matrix for all m, with a column for each p; or one for each m, with p = m, m + 2, ...
  // A column holds the three parts one after another.
  RadialTable(Index count, std::vector<Matrix> tables) : count_(count), tables_(std::move(tables)) {}

  const double* column(Part part, int order, int m) const {
    return tables_.size() == 1 ? &tables_[0](part * count_, order)
                               : &tables_[m](part * count_, (order - m) / 2);
  }

 private:
  Index count_;
  std::vector<Matrix> tables_;
};

class Pupil {
 public:
  bool clear() const { return true; }

  // The QFI on the position of a point source along one axis: 8π² times the mean of u² over the light.
  double point_information() const;

  // `top` ≥ 1.
  RadialTable radial(const Array& radii, int top) const;

  // (u, k): the radial factors of the modes p = m + 2k ≤ top, as zernike_radial has them, and 0 outside the
  // pupil.
  Matrix radial_modes(int m, int top, const Array& u) const;
};

// The radial order beyond which a source within `reach` of the axis leaves less than `accuracy` of its light
// and of its information.
int top_order(double reach, double accuracy);

// From bessel_over_x(2πr, top + 1): the clear pupil's table for p = 0..top.
Matrix clear_radial(const Matrix& bessel, int top);

// bessel_over_x(2πr) to an order from which its squares no longer count in radial_integrals.
Matrix bessel_for_tails(const Array& radii, int top);

// From that table: ∫ f_p(sr)² s ds over 0 ≤ s ≤ 1, which is 2 j_{p+1}² + 4 Σ_{ν>p+1} j_ν², for p = 0..top.
Matrix radial_integrals(const Matrix& bessel, int top);

}  // namespace subray
