// Mode probabilities behind any pupil and with any phase, from the state's factor.
#include <fmt/format.h>

#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"
#include "state/diagonal/outcome_sums.hpp"
#include "state/diagonal/zernike_probabilities.hpp"
#include "state/error_budget.hpp"
#include "state/factor.hpp"
#include "state/random/screened.hpp"

namespace subray {
namespace {

// In the instrument's frame. Without a phase, a node's image through the axis has the same light in every
// mode, and so has its image in a mirror of the pupil. The derivatives must keep the symmetry too.
SourceQuadrature distinct_nodes(const ModeRequest& request, double accuracy, int extra_degree) {
  const Observation& observation = request.observation;
  const Placement& placement = observation.placement;
  SourceQuadrature nodes = placed_quadrature(observation.source, placement, accuracy, extra_degree);
  const auto keeps = [&](Mirrors image) {
    return !observation.has_wavefront_error() && (nodes.mirrors & image) == image &&
           std::ranges::all_of(nodes.derivatives, [&](const NodeDerivative& each) {
             return mirror_sign(each.parity, image) > 0;
           });
  };
  Mirrors folded = 0;
  for (const Mirrors mirror : {mirror_x, mirror_y}) {
    if (placement.angle == 0 && keeps(mirror)) folded |= mirror & observation.aperture.symmetry().mirrors;
  }
  if (keeps(both_mirrors)) folded = folded == 0 ? mirror_y : both_mirrors;
  nodes.unfold(both_mirrors & ~folded);
  nodes.mirrors = 0;
  nodes.turn(std::cos(placement.angle), std::sin(placement.angle));
  return nodes;
}

// The error that the modes' own errors leave in the information.
double checked_mode_error(const ModeRequest& request, const OutcomeSums& sums, const Vector& errors) {
  const Observation& observation = request.observation;
  double largest = 0;
  if (observation.aperture.own_modes().exact) return largest;
  const Index count = request.coverage == ModeCoverage::every_mode
                          ? errors.size()
                          : std::min(errors.size(), mode_count(request.wanted_order));
  for (Index mu = 0; mu < std::ssize(observation.source.parameters); ++mu) {
    const double error = sums.scales(mu).head(count).dot(errors.head(count)) / sums.scales(mu).sum();
    largest = std::max(largest, error);
    if (!(error > ErrorBudget(observation.tolerance).allowance(ErrorBudget::rounding))) continue;
    throw PointError(
        fmt::format("the pupil is so sparse that the Zernike modes which hold this light are known only to "
                    "{:.0e}; raise tolerance, or list fewer modes in measure and probabilities",
                    2 * error));
  }
  return largest;
}

struct ModeSums {
  OutcomeSums sums;
  Vector errors;  // of the modes
};

// If one family holds the light, an outcome for each of its modes. Otherwise one for each of the pupil's own
// modes up to the demand's order, and a last one for the rest.
ModeSums mode_sums(const Aperture& aperture, const Emitters& emitters, const BasisDemand& demand) {
  const std::vector<StateFactor> factors = StateFactor::by_cluster(aperture, emitters, demand);
  const bool whole = factors.size() == 1 && factors[0].layout().has_one_family();
  const Index modes = whole ? factors[0].layout().size() : mode_count(demand.own_order);
  ModeSums found{{emitters.parameters(), modes + (whole ? 0 : 1)}, Vector::Zero(modes)};
  for (const StateFactor& factor : factors) {
    found.sums.add_dark_levels(factor.for_each_batch(
        [&](StateFactor::Batch batch) { found.sums.add(factor.amplitudes(std::move(batch))); }));
    found.errors = found.errors.cwiseMax(factor.basis().first_mode_errors().head(modes));
  }
  return found;
}

struct FactorRequest {
  explicit FactorRequest(const ModeRequest& request)
      : orders(request.orders_for(
            request.observation.aperture.enclosing_radius() *
            (request.observation.source.max_radius() + request.observation.placement.offset()))),
        emitters(screened_emitters(request.observation, request.observation.wavefront(), request.accuracy,
                                   [&](double accuracy) {
                                     return distinct_nodes(request, accuracy, request.extra_degree(orders));
                                   })),
        demand{.accuracy = request.accuracy,
               .allowed_rounding = outcome_overlap_rounding(request.observation),
               .own_order = request.coverage == ModeCoverage::every_mode ? BasisDemand::every_order
                                                                         : request.wanted_order,
               .graded_order = request.extra_degree(orders) > 0
                                   ? std::min(orders.first, request.wanted_order + 2) + 2
                                   : 0} {
    const Aperture& aperture = request.observation.aperture;
    if (demand.own_order != BasisDemand::every_order || !aperture.is_sparse()) return;
    const int whole_order = lay_out_basis(aperture, emitters, demand).families[0].order;
    if (!map_pays(aperture, whole_order))
      max_trial_order = (std::min(whole_order, aperture.own_modes().limiting_order) - 1) / 2;
  }

  BasisDemand up_to(int own_order) const {
    BasisDemand listed = demand;
    listed.own_order = own_order;
    return listed;
  }

  std::pair<int, int> orders;
  Emitters emitters;
  BasisDemand demand;
  // On separate telescopes, few of the pupil's own modes hold a source that spreads over very many Zernike
  // polynomials. Their order is then raised until the rest is dark, but not beyond this.
  int max_trial_order = 0;
};

constexpr int first_trial_order = 8, trial_step = 4;

std::optional<Probabilities> factor_probabilities(const ModeRequest& request) {
  const Aperture& aperture = request.observation.aperture;
  const FactorRequest factor(request);
  for (int order = std::max(first_trial_order, request.wanted_order);; order += trial_step) {
    const bool is_trial = order <= factor.max_trial_order;
    auto [sums, errors] =
        mode_sums(aperture, factor.emitters, is_trial ? factor.up_to(order) : factor.demand);
    const double error = checked_mode_error(request, sums, errors);
    const Index rest = errors.size();
    bool holds_all = !is_trial || sums.light()(0, rest) < request.accuracy;
    for (Index mu = 0; is_trial && mu < factor.emitters.parameters(); ++mu)
      holds_all = holds_all && sums.scales(mu)[rest] <= request.accuracy * sums.scales(mu).sum();
    if (!holds_all) continue;
    Probabilities light = sums.finish();
    if (is_trial) light.table.conservativeResize(Eigen::NoChange, rest);
    light.mode_error = error;
    return light;
  }
}

std::optional<Plan> plan_factor_sums(const ModeRequest& request) {
  const FactorRequest factor(request);
  const bool by_trials = factor.max_trial_order >= first_trial_order;
  Plan plan = plan_sampling(request.observation.source, as_double(factor.emitters.size()));
  for (const StateFactor& each :
       StateFactor::by_cluster(request.observation.aperture, factor.emitters,
                               by_trials ? factor.up_to(first_trial_order + 2 * trial_step) : factor.demand))
    plan += each.plan() * (by_trials ? 2 : 1) +
            plan_mode_table(request, each.own_order(), 8 * as_double(each.emitters().size()));
  return plan;
}

}  // namespace

const ProbabilityMethod by_factor{[](const ModeRequest&) { return true; }, plan_factor_sums,
                                  factor_probabilities};

}  // namespace subray
