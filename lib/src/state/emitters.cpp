#include "state/emitters.hpp"

namespace subray {

Emitters::Emitters(SourceQuadrature quadrature, const Wavefront& wavefront)
    : nodes(std::move(quadrature)),
      frequency(Array::Constant(nodes.size(), wavefront.frequency())),
      aberration(wavefront.aberration()),
      is_aberrated(!aberration.is_flat()) {
  const Vector depth = wavefront.depth();
  nodes.add_depths();
  nodes.z = depth[0] + frequency * nodes.z;
  for (Index mu = 0; mu < parameters(); ++mu)
    nodes.derivatives[mu].vz = depth[1 + mu] + frequency * nodes.derivatives[mu].vz;
}

bool Emitters::changes_depth() const {
  return std::ranges::any_of(nodes.derivatives,
                             [](const NodeDerivative& each) { return (each.vz != 0).any(); });
}

int Emitters::derivative_order() const {
  return std::max(aberration.derivative_order(), changes_depth() ? 2 : 0);
}

Emitters Emitters::subset(std::span<const Index> chosen) const {
  const auto of = [&](const Array& values) -> Array { return values(chosen); };
  Emitters some({}, aberration);
  some.nodes = {of(nodes.x), of(nodes.y), of(nodes.weight), 0, {}};
  some.nodes.z = of(nodes.z);
  for (const NodeDerivative& each : nodes.derivatives)
    some.nodes.derivatives.push_back({of(each.vx), of(each.vy), of(each.log_derivative), 0, of(each.vz)});
  some.frequency = of(frequency);
  return some;
}

void Emitters::append(const Emitters& others) {
  nodes = joined({nodes, others.nodes});
  frequency = stacked(frequency, others.frequency);
}

void Emitters::weigh(double weight, const Matrix& chain_rule) {
  nodes.weight *= weight;
  for (Index mu = 0; mu < parameters(); ++mu) {
    NodeDerivative& change = nodes.derivatives[mu];
    for (Array* values : {&change.vx, &change.vy, &change.vz, &change.log_derivative})
      *values *= chain_rule(1 + mu, 1 + mu);
    change.log_derivative += chain_rule(1 + mu, 0);
  }
}

}  // namespace subray
