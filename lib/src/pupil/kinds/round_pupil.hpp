// A round pupil, its modes, and the amplitudes that a point source gives them.
//
// The modes are the pupil function times the polynomials that are orthonormal over it. With the phases i^p
// absorbed, a point at (r, θ) gives the mode of radial order p and azimuthal order m the real amplitude
// f_pm(r) {1, √2 cos mθ, √2 sin mθ}. In the clear pupil f_pm = 2 sqrt(p+1) J_{p+1}(2πr)/(2πr), and any other
// pupil is a linear map on those.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "base/numbers.hpp"
#include "math/quadrature.hpp"
#include "pupil/aperture.hpp"
#include "pupil/modes/clear_pupil.hpp"

namespace subray {

inline constexpr Key obstruction_key{.name = "obstruction",
                                     .kind = Key::Kind::axis,
                                     .help = "radius of the pupil's dark centre",
                                     .limits = {0, 0.9999},
                                     .stage = Stage::pupil};
inline constexpr Key waist_key{.name = "waist",
                               .kind = Key::Kind::axis,
                               .help = "waist of the pupil's Gaussian amplitude",
                               .limits = {0.005, 1e100},
                               .fallback = infinity,
                               .stage = Stage::pupil};

// Dark inside the radius `obstruction`, and of amplitude exp(-u²/waist²) out to u = 1.
struct RoundProfile {
  static RoundProfile of(const ParameterSet& point) { return {point[obstruction_key], point[waist_key]}; }

  double obstruction = 0, waist = infinity;

  bool clear() const { return obstruction == 0 && waist == infinity; }
  auto operator<=>(const RoundProfile&) const = default;
};

class RoundPupil;
class PointSpread;

// Radial amplitudes at a set of radii, one row each. It refers to its pupil.
class RadialTable {
 public:
  enum Part { value, slope, ratio };  // f, df/dr and f/r; the last is not defined for m = 0

  // The parts of one mode stand one after another.
  const double* column(Part part, int order, int m) const {
    return mapped_.empty() ? &clear_(part * count_, order) : &mapped(m)(part * count_, (order - m) / 2);
  }

  // Frees what it holds for this m.
  void forget(int m) const;

 private:
  friend class RoundPupil;

  const Matrix& mapped(int m) const;

  const RoundPupil* pupil_ = nullptr;
  Index count_ = 0;
  int max_order_ = 0;
  Matrix clear_;
  mutable std::vector<Matrix> mapped_;  // by m, made when first asked for
};

class RoundPupil final : public Aperture {
 public:
  explicit RoundPupil(RoundProfile shape = {}) : Aperture({shape.obstruction, shape.waist}), shape_(shape) {}

  const RoundProfile& shape() const { return shape_; }
  bool clear() const { return shape_.clear(); }

  Symmetry symmetry() const override { return {true, both_mirrors, true}; }
  double edge() const override;
  double point_information() const override;
  const RoundPupil* as_round() const override { return this; }

  double enclosing_radius() const override { return 1; }
  double open_area() const override { return pi * (1 - square(shape_.obstruction)); }
  const OpenArea& area() const override;
  double light() const override;
  std::vector<ModeGroup> mode_groups(int max_order) const override;
  // Its map has one small block for each azimuthal order.
  OwnModeTraits own_modes() const override {
    return {.quick_order = 48,
            .axis_penalty = 8,
            .paying_order = OwnModeTraits::any_order,
            .limiting_order = OwnModeTraits::any_order,
            .exact = true};
  }

  // The mean of u^(2 power) over the light.
  double moment(int power) const;

  // `max_order` ≥ 1.
  RadialTable radial(const Array& radii, int max_order) const;

  // (u, k): the radial factors of the modes p = m + 2k ≤ max_order, with ∫ R² u du = 1, and 0 outside the
  // pupil.
  Matrix radial_modes(int m, int max_order, const Array& u) const;

  // (k', k): what the clear pupil's amplitude of order m + 2k' ≤ max_order gives mode k. Lower triangular.
  std::shared_ptr<const Matrix> map(int m, int max_order) const;

  // A rule in u² for products of its modes up to this order, from `inner` outwards.
  Rule radial_rule(int max_order, double inner = 0) const;

  // The image of a point, for the calling thread.
  PointSpread point_spread() const;

 private:
  friend class RadialTable;

  Array amplitude(const Array& squares) const;

  RoundProfile shape_;
  // The solvers make clear pupils in passing, and those must not allocate.
  mutable std::once_flag area_made_;
  mutable OpenArea area_;
};

}  // namespace subray
