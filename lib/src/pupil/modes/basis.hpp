// Orthonormal modes of the pupil. Within one radial order p, any rotation of the p + 1 Zernike modes serves.
//
// The fitted basis is the rotation whose angular factors are sin^k χ C_{p-k}^{(k+1)}(cos χ), with χ measured
// from the source's long axis and C a Gegenbauer polynomial. A source of half-width w lights only k up to
// about 2πw, however long it is, and a thin one lights each k in proportion to w^k, with no cancellation.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "pupil/kinds/round_pupil.hpp"
#include "scene/source_quadrature.hpp"

namespace subray {

struct Mode {
  struct Term {
    Index column = 0;
    double factor = 0;
  };

  int order = 0, m = 0;
  Mirrors parity = 0;
  Index column = 0;             // of its angular factor Y in Basis::angular
  std::array<Term, 2> turning;  // dY/dθ
};

// Of cos mθ or sin mθ.
constexpr Mirrors zernike_parity(int m, bool sine) {
  return (m % 2 == 0 ? 0 : mirror_x) ^ (sine ? both_mirrors : 0);
}

struct Polar {
  Array radius, cosine, sine;

  Polar(const Array& x, const Array& y);
};

class Basis {
 public:
  // In Noll's order.
  static Basis zernike(int max_order);
  // For the clear pupil only.
  static Basis fitted(int max_order, int max_order_across, bool long_along_x);
  // The smallest that holds these points, to `accuracy` as in max_order_for.
  static Basis around(const Array& x, const Array& y, const RoundPupil& pupil, double accuracy);

  int max_order() const { return max_order_; }
  // By rising order.
  const std::vector<Mode>& modes() const { return tables_->modes; }
  Matrix angular(const Polar& points) const;

 private:
  struct Tables {
    std::vector<Mode> modes;
    std::vector<std::array<double, 3>> recurrence;  // for each column of the fitted factors
  };

  Basis(int max_order, int max_order_across, bool long_along_x);
  Tables zernike_tables() const;
  Tables fitted_tables() const;

  int max_order_;
  int max_order_across_;  // -1: Zernike
  bool long_along_x_;
  std::shared_ptr<const Tables> tables_;
};

// Columns 2m and 2m + 1: cos mθ and sin mθ, for m = 0..max_order.
Matrix harmonics(const Polar& points, int max_order);

}  // namespace subray
