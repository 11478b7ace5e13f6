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

ModalField from_samples(const Emitters& emitters, const ModeFamily& family, bool minus_one) {
  const std::shared_ptr<const ZernikeTransform> transform = ZernikeTransform::of_order(family.order);
  const Circle circle = family.circle;
  const Array u = circle.x + circle.radius * transform->u(), v = circle.y + circle.radius * transform->v();
  ModalField field = sampled_changes(emitters, family.carrier, u, v, [&](const Screens& screens) {
    return cached<Matrix>(
        {"screen values", {screens.identity(), 1.0 * family.order, circle.x, circle.y, circle.radius}},
        [&] { return screens.values(u, v); });
  });
  field.table = (*transform)(field.table);
  for (Index j = 1; j < field.table.cols(); ++j)
    field.table.col(j) *= std::conj(quarter_turns(radial_order(j)));
  if (!minus_one) field.table.col(0).real() += sampled_constants(emitters);
  return field;
}

}  // namespace

ModalField sampled_changes(const Emitters& emitters, const Carrier& carrier, const Array& u, const Array& v,
                           const ScreenValues& values) {
  const SourceQuadrature& nodes = emitters.nodes;
  const Index count = nodes.size(), parameters = emitters.parameters();
  const Matrix aberration = emitters.aberration.phases(u, v);
  const Array root = nodes.weight.sqrt();
  std::vector<Carrier> carriers(count);
  for (Index k = 0; k < count; ++k) carriers[k] = emitters.carrier(k) - carrier;
  const std::vector<Screen>& screens = emitters.screens;
  std::vector<std::shared_ptr<const Matrix>> tables;
  for (size_t k = 0; k < screens.size(); ++k)
    tables.push_back(k > 0 && screens[k].set == screens[k - 1].set ? tables.back() : values(*screens[k].set));
  ModalField field{count, ComplexMatrix((1 + parameters) * count, u.size())};
  for (Index g = 0; g < u.size(); ++g) {
    const double curvature = -pi * (square(u[g]) + square(v[g]));
    const auto phase = [&](const Carrier& own, Index part) {
      return -two_pi * (own.x * u[g] + own.y * v[g]) + curvature * own.depth +
             own.strength * aberration(g, part);
    };
    double sine = 0, cosine = 1;
    for (Index k = 0; k < count; ++k) {
      // The screens of one node stand together.
      if (k == 0 || carriers[k] != carriers[k - 1]) {
        const double half = phase(carriers[k], 0) / 2;
        sine = std::sin(half);
        cosine = std::cos(half);
      }
      Complex change = 2 * root[k] * sine * Complex(-sine, cosine), whole = change + root[k];
      if (!screens.empty()) {
        const Complex screened = (*tables[k])(screens[k].index, g) * screens[k].factor * whole;
        change = screens[k].index == 0 ? change + screened : screened;
        whole = screens[k].index == 0 ? whole + screened : screened;
      }
      field.table(k, g) = change;
      for (Index mu = 0; mu < parameters; ++mu) {
        const NodeDerivative& motion = nodes.derivatives[mu];
        field.table((1 + mu) * count + k, g) =
            motion.log_derivative[k] / 2 * change +
            phase({motion.vx[k], motion.vy[k], motion.vz[k], emitters.frequency[k]}, 1 + mu) *
                Complex(-whole.imag(), whole.real());
      }
    }
  }
  return field;
}

Vector sampled_constants(const Emitters& emitters) {
  const SourceQuadrature& nodes = emitters.nodes;
  Array root = nodes.weight.sqrt();
  for (Index k = 0; k < std::ssize(emitters.screens); ++k) root[k] *= emitters.screens[k].index == 0 ? 1 : 0;
  Vector constants = root.replicate(1 + emitters.parameters(), 1);
  for (Index mu = 0; mu < emitters.parameters(); ++mu)
    constants.segment((1 + mu) * nodes.size(), nodes.size()) =
        root * nodes.derivatives[mu].log_derivative / 2;
  return constants;
}

bool has_real_coefficients(const Emitters& emitters, std::span<const Index> chosen,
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
