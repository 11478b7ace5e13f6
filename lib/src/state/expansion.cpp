#include "state/expansion.hpp"

#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/zernike_transform.hpp"
#include "state/microscope/profile_expansion.hpp"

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
  ModalField field{count, ComplexMatrix((1 + emitters.parameters()) * count, mode_count(family.order))};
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

// The grid on a family's circle whose samples give its coefficients.
struct FamilyGrid {
  explicit FamilyGrid(const ModeFamily& own)
      : family(own),
        transform(ZernikeTransform::of_order(own.order)),
        u(own.circle.x + own.circle.radius * transform->u()),
        v(own.circle.y + own.circle.radius * transform->v()) {}

  ModalField changes(const Emitters& emitters) const {
    const Circle circle = family.circle;
    return sampled_changes(emitters, family.carrier, u, v, [&](const Screens& screens) {
      return cached<Matrix>(
          {"screen values", {screens.identity(), 1.0 * family.order, circle.x, circle.y, circle.radius}},
          [&] { return screens.values(u, v); });
    });
  }

  ModalField coefficients(const ModalField& samples) const {
    ModalField field{samples.nodes, (*transform)(samples.table)};
    for (Index j = 1; j < field.table.cols(); ++j)
      field.table.col(j) *= std::conj(quarter_turns(radial_order(j)));
    return field;
  }

  const ModeFamily& family;
  std::shared_ptr<const ZernikeTransform> transform;
  Array u, v;
};

ModalField from_samples(const Emitters& emitters, const ModeFamily& family, bool minus_one) {
  const FamilyGrid grid(family);
  ModalField field = grid.coefficients(grid.changes(emitters));
  if (!minus_one) field.table.col(0).real() += sampled_constants(emitters);
  return field;
}

ModalField with_profiles(const Emitters& emitters, const ModeFamily& family, bool by_bessel_functions) {
  const bool has_steps = family.profiles > emitters.objective()->axes();
  const Emitters level = at_carrier_depth(emitters, family.carrier);
  std::vector<ModalField> steps;
  if ((emitters.nodes.z == family.carrier.depth).all()) {
    steps.push_back(by_bessel_functions ? from_bessel_functions(level, family)
                                        : from_samples(level, family, false));
    if (has_steps) steps.push_back(steps_at_carrier_depth(emitters, steps[0]));
    return on_profiles(emitters, steps);
  }
  const FamilyGrid grid(family);
  const Vector constants = sampled_constants(level);
  for (const ModalField& samples :
       sampled_steps(emitters, family.carrier, grid.u, grid.v, grid.changes(level), constants))
    steps.push_back(grid.coefficients(samples));
  steps[0].table.col(0).real() += constants;
  return on_profiles(emitters, steps);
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
  if (emitters.objective() != nullptr) return with_profiles(emitters, family, by_bessel_functions);
  return by_bessel_functions && !minus_one ? from_bessel_functions(emitters, family)
                                           : from_samples(emitters, family, minus_one);
}

}  // namespace subray
