// Mode probabilities behind any pupil and with any phase, from the complex amplitudes.
#include <fmt/format.h>

#include "detect/outcome_sums.hpp"
#include "detect/zernike/zernike_probabilities.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// In the instrument's frame. Without a phase, a node's image through the axis has the same light in every
// mode, and so has its image in a mirror of the pupil. The derivatives must keep the symmetry too.
SourceQuadrature distinct_nodes(const ModeRequest& request, int extra_degree) {
  const Observation& observation = request.observation;
  const Placement& placement = observation.placement;
  SourceQuadrature nodes = placed_quadrature(observation.source, placement, request.accuracy, extra_degree);
  const auto keeps = [&](Mirrors image) {
    return !observation.phased() && (nodes.mirrors & image) == image &&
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

std::optional<Probabilities> field_probabilities(const ModeRequest& request) {
  const Observation& observation = request.observation;
  const auto [max_order, lit] =
      request.orders_for(observation.aperture.enclosing_radius() *
                         (observation.source.max_radius() + observation.placement.offset()));
  const SourceQuadrature nodes = distinct_nodes(request, 2 * (max_order - lit));
  const FieldExpansion expansion(observation.aperture, observation.wavefront(), nodes, request.accuracy,
                                 false, max_order > lit ? max_order + 2 : 0);
  OutcomeSums sums(std::ssize(nodes.derivatives), mode_count(expansion.max_order()));
  Vector clear_light = Vector::Zero(mode_count(expansion.max_order()));
  for (Index first = 0; first < nodes.size(); first += batch_length) {
    ModalField clear = expansion.clear(first);
    clear_light += clear.part(0).colwise().squaredNorm().transpose();
    sums.add(expansion.modal(std::move(clear)));
  }
  // A round pupil's modes come from a recurrence, and have no such error.
  for (Index mu = 0; observation.aperture.as_round() == nullptr && mu < std::ssize(nodes.derivatives); ++mu) {
    const double error = sums.scales(mu).dot(expansion.mode_errors()) / sums.scales(mu).sum();
    if (error > observation.tolerance) {
      throw PointError(
          fmt::format("the pupil is so sparse that the Zernike modes which hold this light are known only to "
                      "{:.0e}; raise tolerance, or "
                      "set measure = [] and probabilities = 0",
                      error));
    }
  }
  return sums.finish(expansion.dark_levels(clear_light));
}

}  // namespace

const ProbabilityMethod by_field{
    [](const ModeRequest&) { return true; },
    [](const ModeRequest& request, const MatrixSizes& sizes, Cost& cost) {
      const Observation& observation = request.observation;
      add_sampling_cost(sizes, false, cost);
      add_field_cost(observation,
                     rough_field_order(observation, sizes.radius + observation.placement.offset()),
                     sizes.nodes * sizes.blocks, false, cost);
    },
    field_probabilities};

}  // namespace subray
