// For any source behind any pupil, with depth and aberration: the formula of root_terms.hpp on the complex
// amplitudes of state/field.hpp. It holds for complex A with |D_ij σ_j + conj(D_ji) σ_i|², and that is half
// the real formula for [[Re A, -Im A], [Im A, Re A]]. An inversion symmetry of the source or of the pupil
// makes A real at its own size.
#include <algorithm>

#include "pupil/modes/amplitudes.hpp"
#include "state/field.hpp"
#include "state/parity_classes.hpp"
#include "state/real_form.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/refinement.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

constexpr Rate field_factors{"field_factors", 6e-10, true};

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
    const Vector change = root.array() * nodes.derivatives[mu].growth / 2;
    field.part(1 + mu) += root * mean(change) - change * mean(root);
  }
  field.part(0).col(0).real() += root;
}

QfiResult field_qfi(const Observation& observation, const Source& source, double accuracy,
                    std::optional<DarkLimit> limit) {
  SourceQuadrature nodes = source.quadrature(accuracy);
  const bool half = !observation.phased() && nodes.mirrors == both_mirrors &&
                    std::ranges::none_of(source.parameters, is_shift);
  recentre(nodes.x, nodes.y, nodes.mirrors);
  nodes.unfold(half ? mirror_x : both_mirrors);
  nodes.mirrors = 0;
  nodes.turn(std::cos(observation.placement.angle), std::sin(observation.placement.angle));

  QfiResult result = scales_of(nodes, observation.aperture);
  const bool centred = result.growth.size() > 0;
  Wavefront wavefront = observation.wavefront();
  // A phase that all nodes share is a unitary change, and leaves the QFI alone.
  wavefront.flatten();
  const FieldExpansion expansion(observation.aperture, wavefront, nodes, accuracy, centred);
  ModalField field = expansion.whole();
  if (centred) centre_field(field, nodes, half);
  const Vector* growth = observation.thermal.growth;
  for (Index mu = 0; growth != nullptr && mu < growth->size(); ++mu)
    field.part(1 + mu) += (*growth)[mu] / 2 * field.part(0);
  for (Index mu = 0; mu < field.parameters(); ++mu)
    result.information_scale[mu] =
        std::max(result.information_scale[mu], 4 * field.part(1 + mu).squaredNorm());

  const double c = two_pi * observation.aperture.edge() * nodes.max_radius();
  const std::vector<Index> columns = useful_columns(field, result.information_scale, c, accuracy);
  const RealForm form = half ? RealForm::both_parts : real_form_of(observation);
  if (limit) limit->graded = expansion.graded();
  add_field_qfi(result, field, columns, form, observation.thermal, limit);
  return result;
}

void add_field_solver_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation);
  const double order = rough_field_order(observation, sizes.radius), modes = square(sizes.orders) / 2;
  const bool half = !observation.phased() && sizes.traits.mirrors == both_mirrors;
  const double doubling =
      half || (!observation.phased() && observation.aperture.symmetry().inversion) ? 1 : 8;
  const double nodes = sizes.nodes * sizes.blocks;
  add_sampling_cost(sizes, true, cost);
  add_field_cost(observation, order, nodes / (half ? 2 : 1), true, cost);
  cost.add(field_factors,
           doubling * (1 + sizes.rows / 4) * std::max(modes, nodes) * square(std::min(modes, nodes)));
}

std::optional<QfiResult> solve_by_field(const Observation& observation) {
  return refined_qfi(observation,
                     [&](const Source& source, double accuracy, const std::optional<DarkLimit>& limit) {
                       return field_qfi(observation, source, accuracy, limit);
                     });
}

}  // namespace

const Solver field_solver{"field", [](const Observation&) { return true; }, add_field_solver_cost,
                          solve_by_field};

}  // namespace subray
