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

bool Emitters::changes_dipoles(Index mu) const {
  const Index axes = dipoles.rows() / (1 + parameters());
  return !dipoles.middleRows(axes * (1 + mu), axes).isZero(0);
}

int Emitters::derivative_order() const {
  return std::max(aberration.derivative_order(), objective() == nullptr && changes_depth() ? 2 : 0);
}

// All colours have the same terms, and the bluest has the largest.
std::vector<PhaseTerm> Emitters::screen_terms(double radius) const {
  if (!has_screens()) return {};
  return std::ranges::max_element(screens, {}, [](const Screen& each) { return each.set->strength(); })
      ->set->terms(radius);
}

int Emitters::screen_degree(double accuracy) const {
  return has_screens() ? phase_factor_degree(screen_terms(screens[0].set->radius()), accuracy) : 0;
}

Emitters Emitters::subset(std::span<const Index> chosen) const {
  Emitters some({}, aberration);
  some.nodes = nodes.subset(chosen);
  some.nodes.mirrors = 0;
  for (NodeDerivative& each : some.nodes.derivatives) each.parity = 0;
  some.frequency = frequency(chosen);
  for (size_t i = 0; has_screens() && i < chosen.size(); ++i) some.screens.push_back(screens[chosen[i]]);
  some.missing_light = missing_light;
  if (dipoles.size() > 0) some.dipoles = dipoles(Eigen::all, chosen);
  return some;
}

void Emitters::append(const Emitters& others) {
  nodes = joined({nodes, others.nodes});
  dipoles =
      (Matrix(dipoles.rows(), dipoles.cols() + others.dipoles.cols()) << dipoles, others.dipoles).finished();
  frequency = stacked(frequency, others.frequency);
  screens.insert(screens.end(), others.screens.begin(), others.screens.end());
  missing_light += others.missing_light;
}

void Emitters::weigh(double weight, const ChainRule& chain_rule) {
  nodes.weight *= weight;
  missing_light *= weight;
  for (Index mu = 0; mu < parameters(); ++mu) {
    NodeDerivative& change = nodes.derivatives[mu];
    for (Array* values : {&change.vx, &change.vy, &change.vz, &change.log_derivative})
      *values *= chain_rule.scale[mu];
    change.log_derivative += chain_rule.growth[mu];
  }
}

}  // namespace subray
