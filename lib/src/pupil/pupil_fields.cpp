#include "pupil/pupil_fields.hpp"

#include "base/cancel.hpp"
#include "pupil/image_amplitudes.hpp"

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
  const PupilRule rule = *aperture.rule({.degree = 2 * std::max(2, wavefront.highest_order())});
  const double step = 1e-6 * aperture.edge();
  const auto phase = [&](double du, double dv) -> Array {
    return wavefront.phases(rule.u + du, rule.v + dv).col(0);
  };
  const Array here = phase(0, 0),
              squares = (phase(step, 0) - here).square() + (phase(0, step) - here).square();
  return std::sqrt((rule.weights * squares).sum()) / (two_pi * step);
}

ComplexMatrix image_fields(const PupilRule& rule, const ComplexMatrix& values, double reach, Index samples) {
  const Array places = Array::LinSpaced(samples, -reach, reach);
  const std::vector<ComplexMatrix> fields =
      image_amplitudes(rule.u, rule.v, rule.weights.matrix().asDiagonal() * values, places,
                       2 * reach / static_cast<double>(samples - 1), places);
  ComplexMatrix result(samples * samples, values.cols());
  for (Index j = 0; j < result.cols(); ++j) result.col(j) = fields[j].reshaped();
  return result;
}

}  // namespace subray
