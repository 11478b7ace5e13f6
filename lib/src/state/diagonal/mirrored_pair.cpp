#include "state/diagonal/mirrored_pair.hpp"

#include "linalg/symmetric.hpp"
#include "state/diagonal/zernike_probabilities.hpp"

namespace subray {

std::optional<Matrix> mirrored_pair_information(const Observation& observation) {
  const Source& source = observation.source;
  const Aperture& aperture = observation.aperture;
  if (aperture.symmetry().round || !aperture.symmetry().inversion || observation.has_wavefront_error() ||
      observation.thermal.any() || source.shape.traits().nodes == 0 || source.shape.traits().nodes > 2 ||
      (source.max_radius() + observation.placement.offset()) * aperture.edge() < 0.5)
    return std::nullopt;
  const SourceQuadrature nodes = instrument_quadrature(source, observation.placement, epsilon);
  const auto is_odd = [](const Array& values) {
    return values.size() == 1 || (values.size() == 2 && values.sum() == 0);
  };
  if (!is_odd(nodes.x) || !is_odd(nodes.y)) return std::nullopt;
  const std::shared_ptr<const PupilRule> rule = aperture.rule({.degree = 2});
  Matrix slopes(rule->u.size(), std::ssize(nodes.derivatives));
  for (Index mu = 0; mu < slopes.cols(); ++mu) {
    const NodeDerivative& motion = nodes.derivatives[mu];
    if (!is_odd(motion.vx) || !is_odd(motion.vy)) return std::nullopt;
    slopes.col(mu) = 2 * two_pi * rule->weights.sqrt() * (rule->u * motion.vx[0] + rule->v * motion.vy[0]);
  }
  return gram(slopes);
}

}  // namespace subray
