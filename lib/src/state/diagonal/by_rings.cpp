// Mode probabilities of a centred source that stays round, in a round pupil. They depend on the radial
// factors alone.
#include "math/bessel.hpp"
#include "pupil/modes/noll.hpp"
#include "state/diagonal/radial_sums.hpp"
#include "state/diagonal/zernike_probabilities.hpp"
#include "state/rims.hpp"

namespace subray {
namespace {

// The uniform disk in the clear pupil.
// With j_ν = J_ν(c)/c and the tail t = Σ_{ν>p+1} j_ν²: P = 4 j_{p+1}² + 8t and a ∂P = 8p j_{p+1}² - 16t.
Probabilities disk_probabilities(double radius, const Parameters& parameters, int max_order) {
  const int last = std::max(max_order + 6, bessel_order(two_pi * radius, 1e-12));
  const Matrix bessel = bessel_over_x(Array::Constant(1, two_pi * radius), last);
  Probabilities light(std::ssize(parameters), mode_count(max_order));
  double tail = 0;
  for (int p = last; p >= 0; --p) {
    const double own = square(bessel(0, p));
    if (p <= max_order) {
      auto columns = light.table.middleCols(mode_count(p - 1), p + 1);
      columns.row(0).setConstant(4 * own + 8 * tail);
      for (Index mu = 0; mu < light.parameters; ++mu) {
        if (parameters[mu] == &size_key) columns.row(1 + mu).setConstant((8 * p * own - 16 * tail) / radius);
      }
    }
    tail += own;
  }
  return light;
}

bool changes_at_rims(const Source& source) {
  return source.jitter == 0 && Rims::bound(source) && Rims::width(source) > min_width_for_ends;
}

// P, and then ∂P for each parameter.
RadialSums sums_of_rings(const SourceQuadrature& rings, const Source& source, const RoundPupil& pupil,
                         int max_order) {
  using enum RadialTable::Part;
  const Index count = std::ssize(source.parameters);
  const bool by_rims = changes_at_rims(source);
  const Rims rims(source);
  const Array at_rims = Array::Zero(by_rims ? rims.count() : 0);
  std::vector<RadialTerm> terms{{0, value, value, stacked(rings.weight, at_rims)}};
  for (Index mu = 0; mu < count; ++mu) {
    const NodeDerivative& derivative = rings.derivatives[mu];
    if (derivative.parity != 0) continue;
    if (by_rims) {
      const Array sweeps = rims.sweeps(source.parameters[mu]).head(rims.count());
      terms.push_back({1 + mu, value, value, stacked(-sweeps.sum() * rings.weight, sweeps)});
    } else {
      terms.push_back({1 + mu, value, value, rings.weight * derivative.log_derivative});
      terms.push_back({1 + mu, value, slope, 2 * rings.weight * derivative.vx});
    }
  }
  return {pupil, stacked(rings.x, rims.radii.head(at_rims.size())), std::move(terms), 1 + count, max_order};
}

Probabilities ring_probabilities(const SourceQuadrature& rings, const Source& source, const RoundPupil& pupil,
                                 int max_order) {
  Probabilities light(std::ssize(source.parameters), mode_count(max_order));
  RadialSums sums = sums_of_rings(rings, source, pupil, max_order);
  for (int m = 0; m <= max_order; ++m) {
    const auto own = sums.next(m);
    for (int k = 0; k < own.cols(); ++k) {
      double *cosine = &light.table(0, noll_index(m + 2 * k, m, false)),
             *sine = &light.table(0, noll_index(m + 2 * k, m, true));
      for (Index row = 0; row < own.rows(); ++row) cosine[row] = sine[row] = own(row, k);
    }
  }
  return light;
}

std::optional<Plan> plan_ring_sums(const ModeRequest& request) {
  const Source& source = request.observation.source;
  if (source.shape.traits().uniform_disk && request.observation.has_clear_pupil())
    return plan_mode_table(request, request.orders().first, 0);
  const SourceQuadrature rings = source.rings(request.accuracy);
  return plan_radial_sums(request, rings, request.orders_for(rings.max_radius()).first);
}

std::optional<Probabilities> round_probabilities(const ModeRequest& request) {
  const Observation& observation = request.observation;
  const Source& source = observation.source;
  const auto [max_order, lit] = request.orders();
  if (source.shape.traits().uniform_disk && observation.has_clear_pupil())
    return disk_probabilities(source.scaling.size, source.parameters, max_order);
  const SourceQuadrature rings = source.rings(request.accuracy, 2 * (max_order - lit));
  return ring_probabilities(rings, source, observation.round_pupil(),
                            request.orders_for(rings.max_radius()).first);
}

}  // namespace

const ProbabilityMethod by_rings{
    [](const ModeRequest& request) {
      const Observation& observation = request.observation;
      return observation.placement.centred() && observation.takes_round_nodes() &&
             observation.source.symmetry().round &&
             observation.source.jitter * observation.source.pupil_radius <= max_ring_jitter;
    },
    plan_ring_sums, round_probabilities};

}  // namespace subray
