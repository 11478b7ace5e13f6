// Mode probabilities of a centred source that stays round, in a round pupil. They depend on the radial
// factors alone.
#include "math/bessel.hpp"
#include "optics/noll.hpp"
#include "state/probabilities/zernike_probabilities.hpp"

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

Probabilities ring_probabilities(const SourceQuadrature& rings, const Parameters& parameters,
                                 const RoundPupil& pupil, int max_order) {
  Probabilities light(std::ssize(parameters), mode_count(max_order));
  const RadialTable radial = pupil.radial(rings.x, max_order);
  Array weighted(rings.size());

  for (int m = 0; m <= max_order; radial.forget(m++)) {
    for (int p = m; p <= max_order; p += 2) {
      if (m < 2 || !pupil.clear()) {
        const Eigen::Map<const Array> value(radial.column(RadialTable::value, p, m), rings.size());
        const Eigen::Map<const Array> slope(radial.column(RadialTable::slope, p, m), rings.size());
        weighted = rings.weight * value;
        auto column = light.table.col(noll_index(p, m, false));
        column[0] = (weighted * value).sum();
        for (Index mu = 0; mu < light.parameters; ++mu) {
          const NodeDerivative& derivative = rings.derivatives[mu];
          if (derivative.parity == 0)
            column[1 + mu] = (weighted * (value * derivative.growth + 2 * slope * derivative.vx)).sum();
        }
      }
      const Index known = noll_index(p, pupil.clear() ? p % 2 : m, false);
      for (const bool sine : {false, true}) light.table.col(noll_index(p, m, sine)) = light.table.col(known);
    }
  }
  return light;
}

constexpr Rate ring_modes{"ring_modes", 1.7e-09};

void add_ring_cost(const ModeRequest& request, const MatrixSizes& sizes, Cost& cost) {
  const Observation& observation = request.observation;
  const bool clear = observation.has_clear_pupil();
  if (sizes.traits.uniform_disk && clear) return;
  const double orders = request.rough_orders(sizes);
  add_ring_sampling_cost(sizes, false, cost);
  add_pupil_cost(observation, {sizes.radius, orders, sizes.rings, sizes.rings}, false, cost);
  cost.add(ring_modes, sizes.rows * sizes.rings * orders * (clear ? 4 : 4 + orders / 4));
  cost.hold(sizes.rows * square(orders) / 2 + 8 * sizes.rings * orders);
}

std::optional<Probabilities> round_probabilities(const ModeRequest& request) {
  const Observation& observation = request.observation;
  const Source& source = observation.source;
  const auto [max_order, lit] = request.orders();
  if (source.shape.traits().uniform_disk && observation.has_clear_pupil())
    return disk_probabilities(source.scaling.size, source.parameters, max_order);
  const SourceQuadrature rings = source.rings(request.accuracy, 2 * (max_order - lit));
  return ring_probabilities(rings, source.parameters, observation.round_pupil(),
                            request.orders_for(rings.max_radius()).first);
}

}  // namespace

const ProbabilityMethod by_rings{[](const ModeRequest& request) {
                                   const Observation& observation = request.observation;
                                   return observation.placement.centred() && observation.has_round_pupil() &&
                                          observation.symmetry().round;
                                 },
                                 add_ring_cost, round_probabilities};

}  // namespace subray
