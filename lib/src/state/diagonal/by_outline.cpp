// Mode probabilities of a uniform source from its edge: P = Σ W t Y² with the closed-form radial integrals t,
// and ∂P = Σ v f² Y²/Area - P ∂Area/Area with the normal velocities v. Both are products of a table by p with
// a table by m.
#include "base/simd.hpp"
#include "pupil/modes/basis.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "scene/outline.hpp"
#include "state/diagonal/edge_behind_pupil.hpp"
#include "state/diagonal/zernike_probabilities.hpp"

namespace subray {
namespace {

// Up to four rows of the table from `first` on, one to a vector lane. `weights` has a column for each node,
// and `weighted` is scratch of its size.
SUBRAY_VECTORISED void fill_rows(Probabilities& light, Index first, const Matrix& weights,
                                 const Matrix& integrals, const Matrix& bessel, const Matrix& angular,
                                 double* __restrict weighted) {
  const Index nodes = angular.rows(), rows = std::min<Index>(pack_size, light.table.rows() - first);
  const Pack is_light = {first == 0 ? 1.0 : 0.0};
  for (int p = 0; p < integrals.cols(); ++p) {
    for (Index k = 0; k < nodes; ++k) {
      const double edge = 4 * (p + 1) * square(bessel(k, p));
      store(weighted + k * pack_size,
            load(&weights(first, k)) * (is_light > 0 ? splat(integrals(k, p)) : splat(edge)));
    }
    for (int m = p % 2; m <= p; m += 2) {
      const double* factors = &angular(0, 2L * m);
      Pack cosine = {}, sine = {};
      for (Index k = 0; k < nodes; ++k) {
        cosine += load(weighted + k * pack_size) * factors[k];
        sine += load(weighted + k * pack_size) * factors[nodes + k];
      }
      // For m = 0 the two are one mode.
      double *of_sine = &light.table(first, noll_index(p, m, true)),
             *of_cosine = &light.table(first, noll_index(p, m, false));
      for (Index row = 0; row < pack_size; ++row) {
        if (row >= rows) break;
        of_sine[row] = sine[row];
        of_cosine[row] = cosine[row];
      }
    }
  }
}

// In a thinner source the terms of ∂P cancel to too few digits, and more so off the axis. Their rounding
// is a few ε over the thickness, which is held against the accuracy. The limits are empirical.
double min_thickness(const ModeRequest& request) {
  return std::clamp(4e-15 / request.accuracy, 0.03, 0.3) + request.observation.placement.offset() / 60;
}

// The edge in the instrument's frame, unless the source is too thin or its edge too rough.
std::optional<Outline> placed_outline(const ModeRequest& request) {
  const Source& source = request.observation.source;
  const Placement& placement = request.observation.placement;
  std::optional<Outline> outline = source.outline(std::min(request.accuracy, 1e-15));
  if (!outline || outline->thickness() < min_thickness(request)) return std::nullopt;
  // The source and all its derivatives then look the same, or opposite, when turned by π, as Y² does.
  const bool half_turn = outline->mirrors == both_mirrors && placement.centred();
  if (half_turn && placement.angle == 0 && request.observation.aperture.symmetry().mirrors == both_mirrors) {
    // Y² has both mirrors too.
    for (size_t mu = 0; mu < source.parameters.size(); ++mu) {
      Outline::NormalVelocity& velocity = outline->velocities[mu];
      if (velocity.parity != 0 || is_shift(source.parameters[mu])) velocity.outward.setZero();
    }
    return outline;
  }
  unfold(*outline, half_turn ? mirror_x : both_mirrors);
  turn(*outline, placement.angle);
  outline->x += placement.x0;
  outline->y += placement.y0;
  for (size_t mu = 0; mu < source.parameters.size(); ++mu) {
    const Key* parameter = source.parameters[mu];
    if (is_shift(parameter))
      outline->velocities[mu].outward =
          (half_turn ? 0 : 1) * (parameter == &x0_key ? outline->dy : Array(-outline->dx));
  }
  return outline;
}

Probabilities outline_probabilities(const Outline& outline, int max_order) {
  const Polar points(outline.x, outline.y);
  const Array swept = outline.swept();
  const double area = swept.sum() / 2;
  const Matrix bessel = bessel_for_tails(points.radius, max_order);
  const Matrix integrals = radial_integrals(bessel, max_order);
  Matrix angular = harmonics(points, max_order);
  angular = 2 * angular.cwiseAbs2();
  angular.col(0).setOnes();

  Probabilities light(std::ssize(outline.velocities), mode_count(max_order));
  Matrix weights = Matrix::Zero((light.parameters / pack_size + 1) * pack_size, swept.size());
  weights.row(0) = swept / area;
  for (Index mu = 0; mu < light.parameters; ++mu) weights.row(1 + mu) = outline.velocities[mu].outward / area;
  Vector scratch(pack_size * swept.size());
  for (Index first = 0; first <= light.parameters; first += pack_size)
    fill_rows(light, first, weights, integrals, bessel, angular, scratch.data());
  for (Index row = 1; row <= light.parameters; ++row)
    light.table.row(row) -= weights.row(row).sum() * light.table.row(0);
  return light;
}

std::optional<Plan> plan_edge_sums(const ModeRequest& request) {
  const Observation& observation = request.observation;
  std::optional<Outline> outline = placed_outline(request);
  if (!outline) return std::nullopt;
  const double nodes = as_double(outline->x.size());
  magnify(*outline, observation.aperture.enclosing_radius());
  const double reach = std::sqrt((outline->x.square() + outline->y.square()).maxCoeff());
  const int order = request.orders_for(reach).first;
  const Plan plan = plan_sampling(observation.source, nodes) + plan_mode_table(request, order, nodes) +
                    Plan{.held = 8 * nodes * order};
  if (observation.has_clear_pupil()) return plan;
  const std::optional<int> mapped = edge_map_order(request, reach);
  if (!mapped) return std::nullopt;
  // Each group of modes has its own block of the clear pupil's ρ. Where its sums cancel, the next method
  // follows.
  const Plan map = plan_pupil_map(observation.aperture, *mapped, 0);
  const double modes = as_double(mode_count(*mapped)), group = map.tables / modes;
  return plan + map +
         Plan{{3 * modes * (group + nodes), modes * group * (group + nodes)},
              3 * group * (group + 2 * nodes)} +
         Plan{.held = (observation.has_round_pupil() ? by_quadrature : by_factor).plan(request).value().held};
}

bool edge_applies(const ModeRequest& request) {
  const Observation& observation = request.observation;
  if (!observation.source.shape.traits().outline || observation.has_wavefront_error() ||
      !maps_well(observation.aperture))
    return false;
  const auto [max_order, lit] = request.orders();
  return max_order == lit && observation.source.thickness() > min_thickness(request);
}

std::optional<Probabilities> edge_probabilities(const ModeRequest& request) {
  std::optional<Outline> outline = placed_outline(request);
  if (!outline) return std::nullopt;
  if (!request.observation.has_clear_pupil()) return probabilities_behind_pupil(std::move(*outline), request);
  const double radius = std::sqrt((outline->x.square() + outline->y.square()).maxCoeff());
  return outline_probabilities(*outline, request.orders_for(radius).first);
}

}  // namespace

const ProbabilityMethod by_outline{edge_applies, plan_edge_sums, edge_probabilities};

}  // namespace subray
