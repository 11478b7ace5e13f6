#include "commands/compute/pupil_pictures.hpp"

#include <fmt/format.h>

#include <set>

#include "base/errors.hpp"
#include "keys/units.hpp"
#include "pupil/carrier.hpp"
#include "pupil/pupil_fields.hpp"

namespace subray {
namespace {

constexpr Index pupil_side = 128, psf_side = 97;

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
  const Wavefront wavefront(grid.problem.aberration, grid.base, no_parameters);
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

// Measurements that share the grid's optics share their pictures.
void add_mask_pictures(Attributes& pictures, const Grid& grid, const Aperture& aperture) {
  constexpr int max_masks = 24;
  std::set<const Optics*> seen{nullptr};
  int count = 0;
  for (size_t i = 0; i < grid.problem.measurements.size(); ++i) {
    const std::vector<const Optics*> arms = grid.problem.measurements[i]->optics();
    for (size_t arm = 0; arm < arms.size(); ++arm) {
      if (!seen.insert(arms[arm]).second) continue;
      const std::string owner = arms[arm] == grid.problem.front.optics.get() ? "optics"
                                : arms.size() > 1
                                    ? fmt::format("{}, arm {}", grid.measurement_labels[i], arm + 1)
                                    : grid.measurement_labels[i];
      const auto placed = failing_point([&] { return arms[arm]->at(aperture, grid.base); });
      for (const auto& element : placed->elements) {
        for (const MaskPicture& mask : element->pictures(aperture)) {
          if (count == max_masks) return;
          const double last = mask.reach * (1 - 1.0 / pupil_side);
          const Array places = Array::LinSpaced(pupil_side, -last, last);
          const auto [x, y] = tensor_grid(places, places);
          const ComplexArray values = mask.transmission(x, y);
          const std::string name = fmt::format("mask_{}_", ++count);
          pictures.insert(
              pictures.end(),
              {{name + "instrument", owner},
               {name + "kind", std::string(mask.name)},
               {name + "picture", picture_text(values.abs(), 1)},
               {name + "phase", picture_text(values.arg() + pi, two_pi)},
               {name + "picture_reach",
                mask.in_image ? fmt::format("{:.6g} {}", mask.reach / grid.unit.scale, grid.unit.name)
                              : fmt::format("{:.6g} R", mask.reach * grid.base[pupil_scale_key])}});
        }
      }
    }
  }
}

}  // namespace

std::string picture_text(const Array& values, std::optional<double> white) {
  const double largest = white.value_or(std::max(values.maxCoeff(), 1e-300));
  std::string text;
  for (const double value : values) text += fmt::format("{:02x}", std::lround(255 * value / largest));
  return text;
}

Attributes pupil_pictures(const Grid& grid) {
  Attributes pictures;
  try {
    LatestAperture latest(grid.problem.pupil);
    const Aperture& aperture = latest.at(grid.base);
    add_mask_pictures(pictures, grid, aperture);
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
