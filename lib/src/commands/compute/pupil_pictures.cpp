#include "commands/compute/pupil_pictures.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "keys/units.hpp"
#include "pupil/carrier.hpp"
#include "pupil/pupil_fields.hpp"

namespace subray {
namespace {

constexpr Index pupil_side = 128, psf_side = 97;

// Two hexadecimal digits for each pixel, with ff for the largest.
std::string picture_text(const Array& values) {
  const double largest = std::max(values.maxCoeff(), 1e-300);
  std::string text;
  for (const double value : values) text += fmt::format("{:02x}", std::lround(255 * value / largest));
  return text;
}

// A pixel is a mean, so that a vane which is thinner than that still shows.
Array pupil_picture(const Aperture& aperture) {
  constexpr Index fine = 5, side = fine * pupil_side;
  const double last = aperture.edge() * (1 - 1.0 / side);
  const Array samples = amplitude_on_grid(aperture, Array::LinSpaced(side, -last, last));
  Array pixels = Array::Zero(pupil_side * pupil_side);
  for (Index i = 0; i < samples.size(); ++i)
    pixels[i / side / fine * pupil_side + i % side / fine] += samples[i];
  return pixels;
}

void add_psf_picture(Attributes& pictures, const Grid& grid, const Aperture& aperture) {
  const Parameters none;
  const Wavefront wavefront(grid.problem.aberration, grid.base, none);
  const double spread = ray_spread(aperture, wavefront), reach = 4 / aperture.edge() + 1.5 * spread;
  // Beyond this the pixels are wider than the speckles.
  if (reach * aperture.edge() > psf_side / 4.0) return;
  const PupilRule rule = *aperture.rule(
      {wavefront.is_flat() ? 0 : wavefront.highest_order(), image_band(reach) + 2 * two_pi * spread, 1});
  const ComplexMatrix field = phase_factors(wavefront.phases(rule.u, rule.v).col(0));
  pictures.emplace_back("psf_picture",
                        picture_text(image_fields(rule, field, reach, psf_side).col(0).cwiseAbs()));
  pictures.emplace_back(
      "psf_picture_reach",
      fmt::format("{:.6g} {}", reach * psf_side / (psf_side - 1) / grid.unit.scale, grid.unit.name));
}

}  // namespace

Attributes pupil_pictures(const Grid& grid) {
  Attributes pictures;
  try {
    LatestAperture latest(grid.problem.pupil);
    const Aperture& aperture = latest.at(grid.base);
    if (aperture.as_round() != nullptr && grid.problem.aberration.terms.empty()) return pictures;
    pictures.emplace_back("pupil_picture", picture_text(pupil_picture(aperture)));
    pictures.emplace_back("pupil_picture_reach",
                          fmt::format("{:.6g} R", aperture.edge() * grid.base[pupil_scale_key]));
    add_psf_picture(pictures, grid, aperture);
  } catch (const PointError&) {
    // The point itself fails, and gives the reason.
    return pictures;
  }
  return pictures;
}

}  // namespace subray
