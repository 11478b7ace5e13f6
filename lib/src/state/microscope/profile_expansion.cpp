#include "state/microscope/profile_expansion.hpp"

namespace subray {

Emitters at_carrier_depth(Emitters emitters, const Carrier& carrier) {
  emitters.nodes.z.setConstant(carrier.depth);
  for (NodeDerivative& change : emitters.nodes.derivatives) change.vz.setZero();
  return emitters;
}

std::array<ModalField, 2> sampled_steps(const Emitters& emitters, const Carrier& carrier, const Array& u,
                                        const Array& v, const ModalField& changes, const Vector& constants) {
  const SourceQuadrature& nodes = emitters.nodes;
  std::array steps{changes, changes};
  for (Index g = 0; g < u.size(); ++g) {
    std::array<Complex, 4> step;
    for (Index k = 0; k < nodes.size(); ++k) {
      if (k == 0 || nodes.z[k] != nodes.z[k - 1])
        step = emitters.objective()->depth_step(square(u[g]) + square(v[g]), nodes.z[k] - carrier.depth);
      const Complex field = changes.table(k, g) + constants[k];
      for (Index part = 0, row = k; part <= emitters.parameters(); ++part, row += nodes.size()) {
        const Complex whole = changes.table(row, g) + constants[row],
                      moved = part > 0 ? nodes.derivatives[part - 1].vz[k] * field : 0;
        steps[0].table(row, g) += step[0] * whole + step[2] * moved;
        steps[1].table(row, g) = step[1] * whole + step[3] * moved;
      }
    }
  }
  return steps;
}

ModalField steps_at_carrier_depth(const Emitters& emitters, const ModalField& alpha) {
  ModalField beta{alpha.nodes, ComplexMatrix::Zero(alpha.table.rows(), alpha.table.cols())};
  for (Index mu = 0; mu < emitters.parameters(); ++mu)
    beta.part(1 + mu) =
        Complex(0, 1) * (emitters.nodes.derivatives[mu].vz.matrix().asDiagonal() * alpha.part(0));
  return beta;
}

ModalField on_profiles(const Emitters& emitters, std::span<const ModalField> steps) {
  const Index axes = emitters.objective()->axes(), profiles = axes * std::ssize(steps),
              count = steps[0].table.cols();
  ModalField field{emitters.size(), ComplexMatrix(steps[0].table.rows(), profiles * count)};
  for (Index b = 0; b < profiles; ++b) {
    const ModalField& step = steps[b / axes];
    const auto dipole = [&](Index part) { return emitters.dipoles.row(axes * part + b % axes).asDiagonal(); };
    for (Index part = 0; part <= emitters.parameters(); ++part) {
      auto own = field.table(Eigen::seqN(part * field.nodes, field.nodes), Eigen::seqN(b, count, profiles));
      own = dipole(0) * step.part(part);
      if (part > 0) own += dipole(part) * step.part(0);
    }
  }
  return field;
}

}  // namespace subray
