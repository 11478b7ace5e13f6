#include "pupil/kinds/shaped_aperture.hpp"

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "pupil/carrier.hpp"
#include "pupil/modes/orthonormalise.hpp"

namespace subray {

ShapedAperture::ShapedAperture(OpenArea area)
    : Aperture({-1, new_cache_identity()}), area_(std::move(area)), radius_(area_.max_radius()) {
  // Waves that are fast enough to tell any asymmetry that the modes would feel.
  const double band = 20 / radius_;
  const PupilRule light = area_.rule({2, band});
  light_ = light.weights.sum();
  if (!(light_ > 1e-250)) throw InputError("no light passes the pupil");
  point_information_ =
      2 * square(two_pi) * (light.weights * (light.u.square() + light.v.square())).sum() / light_;
  for (int i = 1; i <= 12; ++i) {
    stop_if_cancelled();
    const Array along_u = band * i / 12 * std::cos(2.4 * i) * light.u,
                along_v = band * i / 12 * std::sin(2.4 * i) * light.v;
    const auto vanishes = [&](const Array& odd) {
      return std::abs((light.weights * odd).sum()) < 1e-13 * light_;
    };
    const ComplexArray across = phase_factors(along_u), up = phase_factors(along_v);
    inversion_ = inversion_ && vanishes((across * up).imag());
    if (!vanishes(across.imag() * (up.real() - 1.5 * up.imag()))) mirrors_ &= ~mirror_x;
    if (!vanishes(up.imag() * (across.real() - 1.5 * across.imag()))) mirrors_ &= ~mirror_y;
  }
  open_area_ = area_.rule({.power = 0}).weights.sum();
}

std::pair<double, double> ShapedAperture::widths() const {
  Box all = area_.openings.front().box();
  for (const Region& opening : area_.openings) {
    const Box& box = opening.box();
    all = {std::min(all.left, box.left), std::max(all.right, box.right), std::min(all.bottom, box.bottom),
           std::max(all.top, box.top)};
  }
  return {std::min(all.right - all.left, 2 * radius_), std::min(all.top - all.bottom, 2 * radius_)};
}

std::vector<ModeGroup> ShapedAperture::mode_groups(int max_order) const {
  return orthonormalised_modes(*this, max_order);
}

// The modes take minutes at order 128. On a sparse pupil, small families on the openings are quicker much
// sooner.
OwnModeTraits ShapedAperture::own_modes() const {
  return {.quick_order = 32,
          .axis_penalty = is_sparse() ? 2 : 3,
          .paying_order = is_sparse() ? 32 : 128,
          .limiting_order = 128,
          .exact = false};
}

}  // namespace subray
