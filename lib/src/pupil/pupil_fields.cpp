#include "pupil/pupil_fields.hpp"

#include "base/cancel.hpp"

namespace subray {

Array amplitude_on_grid(const Aperture& aperture, const Array& places) {
  const Index side = places.size();
  Array values(side * side);
  for (Index row = 0; row < side; ++row)
    values.segment(row * side, side) = aperture.amplitude_along(places, places[row]);
  return values;
}

double ray_spread(const Aperture& aperture, const Wavefront& wavefront) {
  if (wavefront.is_flat()) return 0;
  const PupilRule rule = aperture.rule(2 * std::max(2, wavefront.highest_order()), 0, 2);
  const double step = 1e-6 * aperture.edge();
  const auto phase = [&](double du, double dv) -> Array {
    return wavefront.phases(rule.u + du, rule.v + dv).col(0);
  };
  const Array here = phase(0, 0),
              squares = (phase(step, 0) - here).square() + (phase(0, step) - here).square();
  return std::sqrt((rule.weights * squares).sum()) / (two_pi * step);
}

// Each line of constant v is summed over u first.
ComplexMatrix image_fields(const PupilRule& rule, const ComplexMatrix& values, double reach, Index samples) {
  const auto fill_waves = [&](double frequency, double weight, Complex* out) {
    const Complex step = std::polar(1.0, 2 * two_pi * frequency * reach / static_cast<double>(samples - 1));
    out[0] = weight * std::polar(1.0, -two_pi * frequency * reach);
    for (Index i = 1; i < samples; ++i) out[i] = out[i - 1] * step;
  };
  constexpr Index batch = 64;
  const Index count = rule.u.size(), functions = values.cols();
  ComplexMatrix fields = ComplexMatrix::Zero(samples * functions, samples);
  ComplexMatrix lines(samples * functions, batch), heights(samples, batch), waves;
  for (Index first = 0, end = 0, held = 0; first < count; first = end) {
    while (end < count && rule.v[end] == rule.v[first]) ++end;
    waves.resize(samples, end - first);
    for (Index k = first; k < end; ++k) fill_waves(rule.u[k], rule.weights[k], &waves(0, k - first));
    lines.col(held) = complex_product(waves, values.middleRows(first, end - first)).reshaped();
    fill_waves(rule.v[first], 1, &heights(0, held));
    if (++held < batch && end < count) continue;
    stop_if_cancelled();
    fields += complex_product(lines.leftCols(held), heights.leftCols(held).transpose());
    held = 0;
  }
  ComplexMatrix result(samples * samples, functions);
  for (Index j = 0; j < functions; ++j) result.col(j) = fields.middleRows(j * samples, samples).reshaped();
  return result;
}

}  // namespace subray
