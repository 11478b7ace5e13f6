// The random errors that a grid's source and pupil cannot take.
#include <fmt/format.h>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "scene/jitter/jitter.hpp"

namespace subray {
namespace {

void check_segment_piston(const Settings& settings, const Aperture& aperture) {
  if (aperture.area().openings.size() > 1) return;
  for (const Setting& member : settings.find(wavefront_noise_key)->members()) {
    if (lower_case(member.value().key) != "segment_piston") continue;
    member.refuse(
        "has no effect on a pupil with a single opening; give apertures or a segmented telescope, or leave "
        "it out");
  }
}

}  // namespace

void check_random_errors(const Grid& grid, const Settings& settings) {
  const ParameterSet point = grid.extreme();
  constexpr double max_jitter = max_source_radius / jitter_reach;
  if (point[jitter_key] > max_jitter * (1 + 8 * epsilon)) {
    settings.find(jitter_key)
        ->refuse(fmt::format("{:g} lambda/R is past the limit of {:.4g}, where it blurs a point as far as "
                             "the largest source reaches",
                             point[jitter_key], max_jitter));
  }
  if (!grid.problem.noise.segment_piston) return;
  AperturePointer aperture;
  try {
    aperture = grid.problem.pupil.make(grid.base);
  } catch (const InputError&) {
    return;  // a pupil that is wrong only for some values fails just those points
  }
  check_segment_piston(settings, *aperture);
}

}  // namespace subray
