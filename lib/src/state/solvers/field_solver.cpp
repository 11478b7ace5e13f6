// For any source behind any pupil, with depth and aberration: the formula of root_terms.hpp on the amplitudes
// of state/factor.hpp. It holds for complex A with |D_ij σ_j + conj(D_ji) σ_i|², and that is half the real
// formula for [[Re A, -Im A], [Im A, Re A]]. An inversion symmetry of the source or of the pupil makes A real
// at its own size.
#include <algorithm>

#include "pupil/modes/amplitudes.hpp"
#include "state/error_budget.hpp"
#include "state/factor.hpp"
#include "state/parity_classes.hpp"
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
Emitters turned_emitters(const Observation& observation, SourceQuadrature nodes, Mirrors unfolded) {
  nodes.unfold(unfolded);
  nodes.mirrors = 0;
  nodes.turn(std::cos(observation.placement.angle), std::sin(observation.placement.angle));
  Wavefront wavefront = observation.wavefront();
  // A phase that all nodes share is a unitary change, and leaves the QFI alone.
  wavefront.flatten();
  return {std::move(nodes), wavefront};
}

struct PreparedField {
  QfiResult scales;
  StateFactor factor;
  RealForm form;
};

PreparedField prepare_field(const Observation& observation, const Source& source, double accuracy,
                            double allowed_rounding) {
  const Aperture& aperture = observation.aperture;
  SourceQuadrature nodes = source.quadrature(accuracy);
  recentre(nodes.x, nodes.y, nodes.mirrors);
  QfiResult scales = scales_of(nodes, aperture);
  const bool centred = scales.log_derivative.size() > 0;
  Emitters emitters = turned_emitters(observation, nodes, both_mirrors);
  BasisLayout layout = lay_out_basis(
      aperture, emitters,
      {.accuracy = accuracy, .own_order = centred ? BasisDemand::every_order : BasisDemand::no_order});
  const bool half = layout.has_one_family() && !observation.has_wavefront_error() &&
                    nodes.mirrors == both_mirrors && std::ranges::none_of(source.parameters, is_shift);
  if (half) {
    emitters = turned_emitters(observation, nodes, mirror_x);
    layout.clusters[0].emitters = all_indices(emitters.size());
  }
  StateFactor factor(aperture, std::move(emitters), std::move(layout), allowed_rounding);
  const RealForm form = half ? RealForm::both_parts : real_form_of(factor);
  return {std::move(scales), std::move(factor), form};
}

QfiResult field_qfi(const Observation& observation, const Source& source, double accuracy,
                    double allowed_rounding, std::optional<DarkLimit> limit) {
  auto [result, factor, form] = prepare_field(observation, source, accuracy, allowed_rounding);
  const bool centred = result.log_derivative.size() > 0, half = form == RealForm::both_parts;
  ModalField field = factor.all_amplitudes(centred);
  // RealForm::both_parts needs the real fields P q_j as its modes.
  for (Index j = 0; half && j < field.table.cols(); ++j) field.table.col(j) *= quarter_turns(radial_order(j));
  if (centred) centre_field(field, factor.emitters().nodes, half);
  const Vector* log_derivative = observation.thermal.log_derivative;
  for (Index mu = 0; log_derivative != nullptr && mu < log_derivative->size(); ++mu)
    field.part(1 + mu) += (*log_derivative)[mu] / 2 * field.part(0);
  for (Index mu = 0; mu < field.parameters(); ++mu)
    result.information_scale[mu] =
        std::max(result.information_scale[mu], 4 * field.part(1 + mu).squaredNorm());

  const double c = two_pi * observation.aperture.edge() * factor.emitters().nodes.max_radius();
  if (limit)
    limit->last_graded_order = std::min(factor.last_graded_order(), centred ? 1 : BasisDemand::every_order);
  add_field_qfi(result, field, useful_columns(field, result.information_scale, c, accuracy), form,
                observation.thermal, limit);
  result.error = factor.basis().rounding() / result.weakest_share();
  return std::move(result);
}

std::optional<Plan> plan_field(const Observation& observation) {
  const PreparedField field = prepare_field(observation, observation.source, first_accuracy(observation), 0);
  return plan_sampling(observation.source, as_double(field.factor.emitters().size())) +
         plan_real_form_svd(field.factor, field.form);
}

std::optional<QfiResult> solve_by_field(const Observation& observation) {
  return refined_qfi(
      observation, [&](const Source& source, double accuracy, const std::optional<DarkLimit>& limit) {
        // The overlaps of a wide scene's families may take half of what rounding may.
        const double allowed = ErrorBudget(observation.tolerance).allowance(ErrorBudget::rounding) / 2;
        QfiResult qfi = field_qfi(observation, source, accuracy, allowed, limit);
        return qfi.error <= allowed ? qfi : field_qfi(observation, source, accuracy, 0, limit);
      });
}

}  // namespace

const Solver field_solver{"field", [](const Observation&) { return true; }, plan_field, solve_by_field};

}  // namespace subray
