// For any source behind any pupil, with depth and aberration: the formula of root_terms.hpp on the amplitudes
// of state/factor.hpp. It holds for complex A with |D_ij σ_j + conj(D_ji) σ_i|², and that is half the real
// formula for [[Re A, -Im A], [Im A, Re A]]. An inversion symmetry of the source or of the pupil makes A real
// at its own size. A piston on each opening takes the basis of random/piston_basis.hpp instead.
#include <algorithm>
#include <numeric>

#include "pupil/modes/amplitudes.hpp"
#include "state/error_budget.hpp"
#include "state/factor.hpp"
#include "state/microscope/radiation.hpp"
#include "state/parity_classes.hpp"
#include "state/random/limits.hpp"
#include "state/random/piston_basis.hpp"
#include "state/real_form.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/refinement.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// The change of gauge of block_factor.hpp, on a field of f - 1. The images of half a source's nodes cancel
// the imaginary parts of the means.
void centre_field(ModalField& field, const SourceQuadrature& nodes, bool half) {
  const Vector root = nodes.weight.sqrt();
  const auto mean = [&](const Vector& weights) {
    Eigen::RowVectorXcd sum = weights.transpose() * field.part(0);
    if (half) sum.imag().setZero();
    return sum;
  };
  for (Index mu = 0; mu < field.parameters(); ++mu) {
    const Vector change = root.array() * nodes.derivatives[mu].log_derivative / 2;
    field.part(1 + mu) += root * mean(change) - change * mean(root);
  }
  field.part(0).col(0).real() += root;
}

// The source's nodes in the instrument's orientation, with their images in these mirrors written out.
SourceQuadrature turned_nodes(const Observation& observation, SourceQuadrature nodes, Mirrors unfolded) {
  nodes.unfold(unfolded);
  nodes.mirrors = 0;
  nodes.turn(std::cos(observation.placement.angle), std::sin(observation.placement.angle));
  return nodes;
}

// The source about the middle of its box.
struct CentredSource {
  QfiResult scales;
  SourceQuadrature nodes;
  Emitters emitters;
};

CentredSource centred_source(const Observation& observation, const Source& source, double accuracy,
                             double thoroughness) {
  SourceQuadrature nodes = source.quadrature(accuracy);
  const double first_x = nodes.x[0], first_y = nodes.y[0];
  recentre(nodes.x, nodes.y, nodes.mirrors);
  // The change of gauge needs fields that are all near 1. Depths rule it out, and so must noise and an
  // objective.
  if (observation.random.has_wavefront_noise() || observation.objective) nodes.add_depths();
  const auto sample = [&](double own_accuracy) {
    if (own_accuracy == accuracy) return turned_nodes(observation, nodes, both_mirrors);
    SourceQuadrature coarse = source.quadrature(own_accuracy);
    coarse.x += nodes.x[0] - first_x;
    coarse.y += nodes.y[0] - first_y;
    coarse.add_depths();
    return turned_nodes(observation, std::move(coarse), both_mirrors);
  };
  Emitters emitters = emitters_of(observation, flat_wavefront(observation), accuracy, sample, thoroughness);
  QfiResult scales = scales_of(nodes, observation.aperture);
  return {std::move(scales), std::move(nodes), std::move(emitters)};
}

struct PreparedField {
  QfiResult scales;
  StateFactor factor;
  RealForm form;
};

PreparedField prepare_field(const Observation& observation, const Source& source, double accuracy,
                            double allowed_rounding, double thoroughness) {
  const Aperture& aperture = observation.aperture;
  auto [scales, nodes, emitters] = centred_source(observation, source, accuracy, thoroughness);
  const bool centred = scales.log_derivative.size() > 0;
  BasisLayout layout = lay_out_basis(aperture, emitters,
                                     {.accuracy = accuracy,
                                      .own_order = centred ? BasisDemand::every_order : BasisDemand::no_order,
                                      .single_family_order = single_family_order(observation)});
  const bool half = has_conjugate_pairs(observation, source.parameters, nodes.mirrors, layout);
  if (half) {
    emitters = {turned_nodes(observation, nodes, mirror_x), flat_wavefront(observation)};
    layout.clusters[0].emitters = all_indices(emitters.size());
  }
  StateFactor factor(aperture, std::move(emitters), std::move(layout), allowed_rounding);
  const RealForm form = half ? RealForm::both_parts : real_form_of(factor);
  return {std::move(scales), std::move(factor), form};
}

// Of the light in this colour.
void add_growth(ModalField& field, const Thermal& thermal) {
  for (Index mu = 0; thermal.grows() && mu < thermal.log_derivative->size(); ++mu)
    field.part(1 + mu) += (*thermal.log_derivative)[mu] / 2 * field.part(0);
}

double light_of_lesser_clusters(const StateFactor& factor) {
  std::vector<double> lights;
  for (const Cluster& cluster : factor.layout().clusters)
    lights.push_back(factor.emitters().nodes.weight(cluster.emitters).sum());
  std::ranges::sort(lights);
  return std::accumulate(lights.begin(), lights.end() - 1, 0.0);
}

QfiResult field_qfi(const Observation& observation, const Source& source, double accuracy,
                    double allowed_rounding, std::optional<DarkLimit> limit, double thoroughness) {
  const bool loosely = source.jitter > 0 && allowed_rounding > 0;
  auto [result, factor, form] = prepare_field(
      observation, source, accuracy, loosely ? loose_overlap_rounding : allowed_rounding, thoroughness);
  check_svd_cost(observation, factor, form);
  const bool centred = result.log_derivative.size() > 0, half = form == RealForm::both_parts;
  ModalField field = factor.all_amplitudes(centred);
  if (half) turn_to_real_fields(field);
  if (centred) centre_field(field, factor.emitters().nodes, half);
  add_growth(field, observation.thermal);
  for (Index mu = 0; mu < field.parameters(); ++mu)
    result.information_scale[mu] =
        std::max(result.information_scale[mu], 4 * field.part(1 + mu).squaredNorm());

  const Emitters& emitters = factor.emitters();
  const double c = two_pi * observation.aperture.edge() * emitters.nodes.max_radius();
  if (limit)
    limit->last_graded_order = std::min(factor.last_graded_order(), centred ? 1 : BasisDemand::every_order);
  const bool by_overlaps = loosely && factor.basis().rounding() > 0;
  const double missing_light = (emitters.has_screens() ? emitters.missing_light + factor.dark_level() : 0) +
                               (by_overlaps ? overlap_error * light_of_lesser_clusters(factor) : 0);
  // Screens give even a point a width.
  const Vector loss = add_field_qfi(
      result, field,
      useful_columns(field, result.information_scale, c > 0 || !emitters.has_screens() ? c : 1, accuracy),
      form, observation.thermal_per_mode(), limit, missing_light);
  result.error = ((by_overlaps ? overlap_error : factor.basis().rounding()) + factor.depth_rounding()) /
                     result.weakest_share() +
                 objective_rounding(emitters, limit.has_value()) + result.relative(loss);
  return std::move(result);
}

// Most of the information may lie in the blocks, each of which has only a small share of the light. A sky is
// a floor for that.
PistonBasis piston_basis(const Observation& observation, const Emitters& emitters, double accuracy,
                         double thoroughness) {
  const Source& source = observation.source;
  const double blocks = least_counting_light(observation, first_accuracy(observation)) /
                        as_double(observation.aperture.area().openings.size()),
               sky = first_accuracy(observation) / source.shape.faintest_share(source.point) *
                     observation.thermal.sky;
  return {observation.aperture,
          emitters,
          {std::min(accuracy, std::max(blocks, sky)) / thoroughness,
           accuracy / source.shape.faintest_share(source.point) / 16}};
}

Plan plan_piston_qfi(const PistonBasis& basis, const Source& source) {
  const double modes = basis.repeats() * as_double(basis.modes()),
               nodes = basis.repeats() * as_double(basis.nodes());
  Plan plan = basis.plan() + plan_svd(modes, nodes, table_rows(source));
  plan.held +=
      table_rows(source) * modes * (2 * nodes / square(basis.repeats()) + 2 * std::min(nodes, modes));
  return plan;
}

QfiResult piston_qfi(const Observation& observation, const Source& source, double accuracy,
                     std::optional<DarkLimit> limit, double thoroughness) {
  CentredSource centred = centred_source(observation, source, accuracy, thoroughness);
  const PistonBasis basis = piston_basis(observation, centred.emitters, accuracy, thoroughness);
  check_random_cost(plan_piston_qfi(basis, source));
  if (limit) limit->last_graded_order = 0;
  QfiResult& result = centred.scales;
  Vector loss = Vector::Zero(result.information_scale.size()), scale = loss;
  for (auto& [field, copies, missing_light] :
       basis.blocks(0, centred.emitters.size(), observation.random.segment_piston)) {
    add_growth(field, observation.thermal);
    for (Index mu = 0; mu < scale.size(); ++mu) scale[mu] += 4 * copies * field.part(1 + mu).squaredNorm();
    QfiResult own;
    const double rounding = square(32 * epsilon) * field.part(0).squaredNorm();
    loss +=
        copies *
        add_field_qfi(own, field, all_indices(field.table.cols()), basis.form(), observation.thermal, limit,
                      2 * missing_light + centred.emitters.missing_light / copies + rounding + 1e-300);
    result.information += copies * own.information;
    for (const double value : own.eigenvalues)
      result.eigenvalues.insert(result.eigenvalues.end(), static_cast<size_t>(copies), value);
  }
  result.information_scale = result.information_scale.cwiseMax(scale);
  result.error = result.relative(loss);
  return std::move(result);
}

std::optional<Plan> plan_field(const Observation& observation) {
  const Source& source = observation.source;
  const double accuracy = first_accuracy(observation);
  if (observation.random.segment_piston > 0) {
    const Emitters emitters = centred_source(observation, source, accuracy, 1).emitters;
    return plan_sampling(source, as_double(emitters.size())) +
           with_room_to_refine(plan_piston_qfi(piston_basis(observation, emitters, accuracy, 1), source));
  }
  const PreparedField field = prepare_field(observation, source, accuracy, 0, 1);
  const Plan plan = plan_real_form_svd(field.factor, field.form);
  if (observation.objective) check_vector_cost(plan);
  return plan_sampling(source, as_double(field.factor.emitters().size())) +
         (observation.random.any() ? with_room_to_refine(plan) : plan);
}

std::optional<QfiResult> solve_by_field(const Observation& observation) {
  const bool noisy = observation.random.has_wavefront_noise();
  if (noisy) check_size_for_noise(observation);
  // The overlaps of a wide scene's families, or the light that noise leaves out, may take half of what
  // rounding may.
  const double allowed = ErrorBudget(observation.tolerance).allowance(ErrorBudget::rounding) / 2;
  double thoroughness = 1;
  return refined_qfi(
      observation, [&](const Source& source, double accuracy, const std::optional<DarkLimit>& limit) {
        const auto solve = [&](double allowed_rounding) {
          return observation.random.segment_piston > 0
                     ? piston_qfi(observation, source, accuracy, limit, thoroughness)
                     : field_qfi(observation, source, accuracy, allowed_rounding, limit, thoroughness);
        };
        QfiResult qfi = solve(allowed);
        if (qfi.error <= allowed || (observation.objective && !noisy)) return qfi;
        if (noisy) thoroughness = std::min(1e6, thoroughness * 30 * qfi.error / allowed);
        qfi = solve(0);
        if (noisy && qfi.error > observation.tolerance) fail_in_faint_light(qfi.error, observation.tolerance);
        return qfi;
      });
}

}  // namespace

const Solver field_solver{"field", [](const Observation&) { return true; }, plan_field, solve_by_field, true};

}  // namespace subray
