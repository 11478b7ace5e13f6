// For any source in a round pupil: the formula of root_terms.hpp on the source's quadrature, with the
// singular values of A block by block. It is the general path, which the tests hold the others against.
#include <algorithm>

#include "base/numbers.hpp"
#include "pupil/modes/amplitudes.hpp"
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

constexpr Rate general_orders{"general_orders", 1.8e-08, true};
constexpr Rate general_calls{"general_calls", 4e-06, true};
constexpr Rate general_amplitudes{"general_amplitudes", 1.2e-09, true};
constexpr Rate general_reflections{"general_reflections", 1.5e-12, true};
constexpr Rate general_rotations{"general_rotations", 5.4e-10, true};
constexpr Rate general_factors{"general_factors", 5.4e-10, true};
constexpr Rate general_wide_factors{"general_wide_factors", 5.4e-10, true};

void add_quadrature_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const double nodes = sizes.nodes, modes = sizes.modes, rows = sizes.rows, rank = std::min(nodes, modes);
  // Modes that are odd across a flat source have no light.
  const double lit_blocks = sizes.flat ? std::max(1.0, sizes.blocks / 2) : sizes.blocks;
  const double batch = std::min<double>(nodes, batch_length), times = cost.times;
  // Near rounding, refined_qfi solves three more times to measure it.
  if (observation.tolerance < 3e-13) cost.times *= 4;
  add_sampling_cost(sizes, true, cost);
  // One pass chooses the modes, and each block takes every other azimuthal order.
  add_pupil_cost(observation,
                 {sizes.radius, sizes.orders, nodes * (1 + std::max(1.0, sizes.blocks / 2)), batch}, true,
                 cost);
  cost.add(general_calls, lit_blocks * rows);
  cost.add(general_orders, (1 + sizes.blocks) * sizes.orders * (nodes + 8));
  cost.add(general_amplitudes, sizes.basis * (rows + 1) * (nodes + 8));
  cost.add(general_reflections, lit_blocks * modes * rows * nodes * rank);
  if (rank <= jacobi_limit) {
    cost.add(general_rotations, lit_blocks * modes * rows * square(rank));
  } else {
    cost.add(general_factors, lit_blocks * rank * square(rank));
    cost.add(general_wide_factors, lit_blocks * modes * square(rank));
  }
  cost.times = times;

  // The factors of the finished blocks stay. Beside them: one block with the tables that fill it, then with
  // LAPACK's copies and work, and last the terms of the sum.
  const double factors = lit_blocks * modes * rank * rows,
               waiting = nodes <= modes ? nodes : modes + std::min<double>(nodes, pending_limit);
  const double tables =
      batch * (observation.has_clear_pupil() ? sizes.basis : 0.75 * square(sizes.orders + 2));
  const double block = waiting * modes * rows + std::max(tables, 2 * modes * rank + 5 * square(rank));
  // A tiny source is filled whole, to centre it.
  const double per_node = 9 * rows + (sizes.radius < 0.01 ? modes * rows : 0);
  cost.hold(factors + block + 25 * sizes.basis + nodes * per_node +
            2.5 * static_cast<double>(sizes.traits.pixels));
}

std::optional<QfiResult> solve_by_quadrature(const Observation& observation) {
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
                               add_quadrature_cost, solve_by_quadrature};

}  // namespace subray
