// Counts are linear in the light, so their derivative by a pixel's share is what that pixel alone would give.
#include "base/cancel.hpp"
#include "detect/detector.hpp"

namespace subray {

std::vector<Probabilities> Detector::outcomes_by_pixel(const State& state) const {
  const std::vector<LitPixel> pixels = state.source.shape.lit_pixels();
  State whole = state.without_pixels();
  std::vector<Probabilities> channels = channel_outcomes(whole);
  for (Probabilities& light : channels) {
    light.parameters = std::ssize(pixels);
    light.rounding = 0;
    light.table.conservativeResizeLike(Matrix::Zero(1 + light.parameters, light.outcomes()));
  }
  for (Index mu = 0; mu < std::ssize(pixels) && state.counted != Counted::stray_light; ++mu) {
    stop_if_cancelled();
    const Source pixel = state.source.of_part(*pixels[mu].shape);
    State alone = state.copy_for(pixel, state.placement);
    alone.counted = Counted::source_light;
    alone.thermal = {};
    const std::vector<Probabilities> own = channel_outcomes(alone);
    for (size_t i = 0; i < own.size(); ++i) {
      // The ideal sorter's list ends with the light.
      const Index count = std::min(own[i].outcomes(), channels[i].outcomes());
      channels[i].table.row(1 + mu).head(count) = own[i].table.row(0).head(count);
      channels[i].mode_error = std::max(channels[i].mode_error, own[i].mode_error);
    }
  }
  return channels;
}

Plan Detector::plan_by_pixel(const State& state) const {
  const std::vector<LitPixel> pixels = state.source.shape.lit_pixels();
  State whole = state.without_pixels(),
        corner = state.copy_for(state.source.of_part(*pixels[0].shape), state.placement);
  const double count = as_double(pixels.size()),
               outcomes = state.channels() * std::max(as_double(traits().outcomes), 1000.0);
  Plan each = plan_alone(corner);
  each.work = each.work * count;
  return plan_alone(whole) + each +
         Plan{{count * outcomes, square(count) * outcomes / 2}, 4 * count * outcomes};
}

}  // namespace subray
