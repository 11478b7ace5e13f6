#include "state/expansion.hpp"

#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/zernike_transform.hpp"

namespace subray {
namespace {

// Takes up to batch_length emitters.
ModalField from_bessel_functions(const Emitters& emitters, const ModeFamily& family) {
  const SourceQuadrature& nodes = emitters.nodes;
  const double radius = family.circle.radius;
  SourceQuadrature scaled{
      radius * (nodes.x - family.carrier.x), radius * (nodes.y - family.carrier.y), nodes.weight, 0, {}};
  for (const NodeDerivative& each : nodes.derivatives)
    scaled.derivatives.push_back({radius * each.vx, radius * each.vy, each.log_derivative});
  const Basis basis = Basis::zernike(std::max(1, family.order));
  const RoundPupil clear;
  const Amplitudes amplitudes(scaled, 0, basis, clear);
  const Index count = nodes.size();
  ModalField field{count, ComplexMatrix((1 + emitters.parameters()) * count, family.size())};
  Vector column(field.table.rows());
  for (Index j = 0; j < field.table.cols(); ++j) {
    const Mode& mode = basis.modes()[j];
    amplitudes.value(mode, column.data());
    for (Index mu = 0; mu < emitters.parameters(); ++mu)
      amplitudes.derivative(mode, mu, &column[(1 + mu) * count]);
    field.table.col(j) = column;
  }
  return field;
}

// The samples are of f - 1, which keeps the digits of a small phase.
ModalField from_samples(const Emitters& emitters, const ModeFamily& family, bool minus_one) {
  const SourceQuadrature& nodes = emitters.nodes;
  const Index count = nodes.size(), parameters = emitters.parameters();
  const std::shared_ptr<const ZernikeTransform> transform = ZernikeTransform::of_order(family.order);
  const Array u = family.circle.x + family.circle.radius * transform->u(),
              v = family.circle.y + family.circle.radius * transform->v();
  const Matrix aberration = emitters.aberration.phases(u, v);
  const Array root = nodes.weight.sqrt();
  std::vector<Carrier> carriers(count);
  for (Index k = 0; k < count; ++k) carriers[k] = emitters.carrier(k) - family.carrier;
  ModalField field{count, ComplexMatrix((1 + parameters) * count, u.size())};
  for (Index g = 0; g < u.size(); ++g) {
    const double curvature = -pi * (square(u[g]) + square(v[g]));
    const auto phase = [&](const Carrier& own, Index part) {
      return -two_pi * (own.x * u[g] + own.y * v[g]) + curvature * own.depth +
             own.strength * aberration(g, part);
    };
    for (Index k = 0; k < count; ++k) {
      const double half = phase(carriers[k], 0) / 2, sine = std::sin(half);
      const Complex change = 2 * root[k] * sine * Complex(-sine, std::cos(half)),
                    turned(-change.imag(), root[k] + change.real());
      field.table(k, g) = change;
      for (Index mu = 0; mu < parameters; ++mu) {
        const NodeDerivative& motion = nodes.derivatives[mu];
        field.table((1 + mu) * count + k, g) =
            motion.log_derivative[k] / 2 * change +
            phase({motion.vx[k], motion.vy[k], motion.vz[k], emitters.frequency[k]}, 1 + mu) * turned;
      }
    }
  }
  field.table = (*transform)(field.table);
  for (Index j = 1; j < field.table.cols(); ++j)
    field.table.col(j) *= std::conj(quarter_turns(radial_order(j)));
  if (minus_one) return field;
  field.part(0).col(0).real().array() += root;
  for (Index mu = 0; mu < parameters; ++mu)
    field.part(1 + mu).col(0).real().array() += root * nodes.derivatives[mu].log_derivative / 2;
  return field;
}

}  // namespace

bool expands_in_bessel_functions(const Emitters& emitters, std::span<const Index> chosen,
                                 const ModeFamily& family) {
  return family.opening < 0 && emitters.derivative_order() == 0 && std::ranges::all_of(chosen, [&](Index k) {
           return (emitters.carrier(k) - family.carrier).is_plane_wave();
         });
}

ModalField expanded(const Emitters& emitters, const ModeFamily& family, bool by_bessel_functions,
                    bool minus_one) {
  return by_bessel_functions && !minus_one ? from_bessel_functions(emitters, family)
                                           : from_samples(emitters, family, minus_one);
}

}  // namespace subray
