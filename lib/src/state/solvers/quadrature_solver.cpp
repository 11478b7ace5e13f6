// For any source in a round pupil: the formula of root_terms.hpp on the source's quadrature, with the
// singular values of A block by block. It is the general path, which the tests hold the others against.
#include <algorithm>

#include "base/numbers.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "state/factor.hpp"
#include "state/parity_classes.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/refinement.hpp"
#include "state/solvers/root_terms.hpp"
#include "state/solvers/solvers.hpp"
#include "state/solvers/useful_modes.hpp"

namespace subray {
namespace {

ByParity<Svd> factor_blocks(const SourceQuadrature& quadrature, const Basis& basis, const RoundPupil& pupil,
                            const ByParity<std::vector<Mode>>& blocks,
                            const std::optional<DarkLimit>& limit) {
  ByParity<Svd> factors;
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    if ((block & ~quadrature.mirrors) != 0) continue;
    const auto target = [&](const NodeDerivative& derivative) -> auto& {
      return blocks[block ^ (derivative.parity & quadrature.mirrors)];
    };
    const auto fill = [&](Index first, MatrixSpan rows) {
      const Amplitudes amplitudes(quadrature, first, basis, pupil);
      Index column = 0;
      for (const Mode& mode : blocks[block]) amplitudes.value(mode, &rows(0, column++));
      for (Index mu = 0; mu < std::ssize(quadrature.derivatives); ++mu) {
        for (const Mode& mode : target(quadrature.derivatives[mu]))
          amplitudes.derivative(mode, mu, &rows(0, column++));
      }
    };
    std::vector<Index> own_columns;
    Index column = std::ssize(blocks[block]);
    for (const NodeDerivative& derivative : quadrature.derivatives) {
      own_columns.push_back(block == 0 && derivative.parity == 0 ? column : -1);
      column += std::ssize(target(derivative));
    }
    factors[block] = factor_block(quadrature, pupil, std::ssize(blocks[block]), column, own_columns, fill,
                                  limit.has_value());
    if (!limit) continue;
    std::vector<int> orders;
    orders.reserve(blocks[block].size());
    for (const Mode& mode : blocks[block]) orders.push_back(mode.order);
    limit->mark(factors[block], orders);
  }
  return factors;
}

std::optional<Plan> plan_quadrature(const Observation& observation) {
  if (has_distant_parts(observation)) return std::nullopt;
  const Source& source = observation.source;
  const double accuracy = first_accuracy(observation);
  SourceQuadrature quadrature = source.quadrature(accuracy);
  recentre(quadrature.x, quadrature.y, quadrature.mirrors);
  const auto [order, blocks, rows, modes, nodes, rank] =
      BlockSizes(source, quadrature.x, quadrature.y, quadrature.mirrors, observation.round_pupil(), accuracy);
  // One pass over the nodes chooses the modes, and then each block takes its own.
  Plan plan = plan_sampling(source, nodes) + plan_svd(modes, nodes, rows) * blocks +
              plan_radial_table(observation.aperture, order, (1 + blocks / 2) * nodes,
                                std::min<double>(nodes, batch_length));
  // The factors of the finished blocks stay, and a tiny source is filled whole to centre it.
  plan.held += (blocks * std::min(nodes, modes) + (source.max_radius() < 0.01 ? nodes : 0)) * modes * rows +
               (batch_length + 25) * blocks * modes;
  return plan;
}

std::optional<QfiResult> solve_by_quadrature(const Observation& observation) {
  if (has_distant_parts(observation)) return std::nullopt;
  return refined_qfi(observation,
                     [&](const Source& source, double accuracy, const std::optional<DarkLimit>& limit) {
                       return quadrature_qfi(source.quadrature(accuracy), observation.round_pupil(), accuracy,
                                             observation.thermal, limit);
                     });
}

}  // namespace

QfiResult quadrature_qfi(SourceQuadrature quadrature, const RoundPupil& pupil, double accuracy,
                         const Thermal& thermal, const std::optional<DarkLimit>& limit) {
  recentre(quadrature.x, quadrature.y, quadrature.mirrors);
  QfiResult result = scales_of(quadrature, pupil);
  const Basis basis = Basis::around(quadrature.x, quadrature.y, pupil, accuracy);
  const auto blocks = useful_modes(quadrature, basis, pupil, result.information_scale, accuracy);
  const ByParity<Svd> factors = factor_blocks(quadrature, basis, pupil, blocks, limit);

  const auto leaving = [&](Mirrors block, Mirrors parity) {
    RootBlock root{factors[block], {}};
    Index row = 0;
    for (const NodeDerivative& derivative : quadrature.derivatives) {
      const Index rows = std::ssize(blocks[block ^ (derivative.parity & quadrature.mirrors)]);
      if ((derivative.parity & quadrature.mirrors) == parity)
        root.derivatives.emplace_back(factors[block].companions.middleRows(row, rows));
      row += rows;
    }
    return root;
  };
  const auto classes = parity_classes(quadrature.derivatives, quadrature.mirrors);
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    if ((block & ~quadrature.mirrors) != 0) continue;
    for (const double value : factors[block].values) result.eigenvalues.push_back(square(value));
    for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
      if (classes[parity].empty()) continue;
      add_class(result.information, classes[parity],
                root_terms(leaving(block, parity), leaving(block ^ parity, parity), thermal));
    }
  }
  return result;
}

const Solver quadrature_solver{"quadrature",
                               [](const Observation& observation) {
                                 return observation.has_round_pupil() && !observation.thermal.grows();
                               },
                               plan_quadrature, solve_by_quadrature, true};

}  // namespace subray
