// The keys of the high-aperture model.
#include "config/grid_reader.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"

namespace subray {
namespace {

// The point that comes nearest to breaking each rule of the model.
ParameterSet steepest_point(const Grid& grid) {
  ParameterSet point = grid.base;
  grid.set_axes(point, [](const Axis& axis) {
    const bool is_worst_if_least = axis.key == &z0_key || axis.key == &immersion_index_key;
    return is_worst_if_least                                              ? axis.values.least()
           : axis.key == &size_key || axis.key == &numerical_aperture_key ? axis.values.most()
                                                                          : axis.values.unrounded(0);
  });
  if (const Axis* samples = grid.find_axis(sample_index_key);
      samples != nullptr && point[sample_index_key] == point[immersion_index_key])
    point.set(sample_index_key, samples->values.least() < point[sample_index_key] ? samples->values.least()
                                                                                  : samples->values.most());
  return point;
}

}  // namespace

void read_microscope(Grid& grid, const Settings& settings) {
  const Setting *immersion = settings.find(immersion_index_key),
                *aperture = settings.find(numerical_aperture_key);
  if (immersion == nullptr) {
    constexpr double highest_paraxial = 0.7;
    if (aperture != nullptr && grid.find_axis(numerical_aperture_key)->values.most() > highest_paraxial)
      settings.warn(*aperture,
                    "is over 0.7, where the scalar, paraxial model is off by several per cent; give "
                    "immersion_index, such as 1.518 for oil, for the high-aperture model");
    return;
  }
  if (aperture == nullptr) immersion->refuse("needs wavelength and numerical_aperture");
  if (settings.find(psf_sigma_key) != nullptr)
    immersion->refuse(
        "cannot be combined with psf_sigma, whose pupil has no rim; give waist for a Gaussian pupil");
  if (grid.problem.noise.segment_piston)
    immersion->refuse("cannot be combined with the segment_piston of wavefront_noise");
  grid.problem.emitter = read_emitter_kind(settings).value_or(EmitterKind::isotropic);
  const ParameterSet point = steepest_point(grid);
  const AperturePointer pupil = grid.problem.pupil.make(grid.base);
  const std::optional<BrokenRule> rule =
      broken_microscope_rule(sample_observation(grid.problem, *pupil, point));
  if (!rule) return;
  if (const Setting* blamed = settings.find(*rule->key)) blamed->refuse(rule->words);
  settings.find(sample_index_key)->refuse(fmt::format("{} {}", rule->key->name, rule->words));
}

}  // namespace subray
