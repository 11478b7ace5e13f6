// Noise in Zernike terms as a mixture of fixed screens. With z = (σ_j Z_j(u)) and c_0 = exp(-|z|²/2), it
// multiplies ρ(u, u') by
//
//   exp(-|z - z'|²/2) = c_0 c_0' (1 + z·z' + the rest of exp(z·z')) = Σ_a c_a(u) c_a(u').
//
// The first screens are c_0 and each c_0 z_j. A pivoted Cholesky factorisation of the rest, on a grid of the
// enclosing circle, gives the others. Their number is bounded by the polynomials of their degree, however
// many terms there are. Each screen is even or odd under inversion through the axis.
#pragma once

#include "base/plan.hpp"
#include "linalg/complex.hpp"
#include "pupil/aperture.hpp"
#include "pupil/random_errors.hpp"

namespace subray {

class Screens {
 public:
  // They leave out under `least_light` of a point's light, if rounding allows. Throws PointError.
  static std::shared_ptr<const Screens> of(const Aperture& aperture, const RandomErrors& errors,
                                           double pupil_scale, double least_light);
  Screens(const Aperture& aperture, RandomErrors errors, double pupil_scale, double least_light);

  Index size() const { return light_.size(); }
  // A bound on each screen's light behind the pupil. It is 1 for c_0, and the others descend.
  const Array& light() const { return light_; }
  double missing_light() const { return missing_light_; }
  bool is_odd(Index screen) const { return order_[screen] >= std::ssize(order_) - odd_count_; }

  // (screen, place): c_0 - 1, and then each other screen over the root of its light.
  Matrix values(const Array& u, const Array& v) const;
  // A phase with these terms takes the same degree of polynomial as the screens do within this radius.
  std::vector<PhaseTerm> terms(double radius) const;

  double radius() const { return radius_; }
  // It orders the screens of a band's colours.
  double strength() const { return errors_.terms[0].radians; }
  // For the keys of tables.
  double identity() const { return identity_; }
  double bytes() const;
  // Of making them, and of `values` at so many places.
  Plan plan() const;
  Plan plan_values(double places) const;

 private:
  // The faint screens of a star must be right beside a planet, which takes more digits than a double has.
  using Wide = long double;
  using WideMatrix = Eigen::Matrix<Wide, Eigen::Dynamic, Eigen::Dynamic>;

  // The even or the odd screens of the rest.
  struct Rest {
    Matrix pivots;        // z, in a column for each
    WideMatrix triangle;  // (screen, pivot)
  };

  // (term, place): z, with the even terms first.
  Matrix deviations(const Array& u, const Array& v) const;
  Wide rest_kernel(bool odd, const double* one, const double* other) const;
  // `weights` include the square of c_0. Returns the light of each screen that it finds.
  Array factor_rest(bool odd, const Matrix& z, const Array& weights, double least_light);

  RandomErrors errors_;
  double pupil_scale_, radius_, identity_ = new_cache_identity();
  Index even_terms_ = 0, odd_count_ = 0, grid_size_ = 0;
  std::array<Rest, 2> rests_;
  // Each screen's place in this list: c_0, the even terms and their rest, and the odd terms and theirs.
  std::vector<Index> order_;
  Array light_;
  double missing_light_ = 0;
};

// One of them. An odd one has the factor i, which gives a plane wave real coefficients as before.
struct Screen {
  Screen(std::shared_ptr<const Screens> screens, Index which)
      : set(std::move(screens)), index(which), factor(set->is_odd(which) ? Complex(0, 1) : Complex(1)) {}

  // Into its image through the axis.
  void invert() { factor = std::conj(factor); }

  std::shared_ptr<const Screens> set;
  Index index;
  Complex factor;
};

}  // namespace subray
