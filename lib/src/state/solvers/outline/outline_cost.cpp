#include "state/solvers/outline/outline_cost.hpp"

#include "state/solvers/outline/edge_sums.hpp"

namespace subray {
namespace {

constexpr Rate edge_calls{"edge_calls", 2.6e-06, true};
constexpr Rate edge_elements{"edge_elements", 4.4e-09, true};
constexpr Rate edge_products{"edge_products", 1.3e-10, true};
constexpr Rate edge_pairs{"edge_pairs", 3.7e-10, true};
constexpr Rate lane_elements{"lane_elements", 1.6e-09, true};
constexpr Rate lane_products{"lane_products", 3.2e-10, true};
constexpr Rate block_elements{"block_elements", 2.4e-08, true};
constexpr Rate block_products{"block_products", 8.8e-11, true};
constexpr Rate shell_elements{"shell_elements", 4.6e-09, true};
constexpr Rate shell_orders{"shell_orders", 2e-09, true};
constexpr Rate pupil_products{"pupil_products", 1.1e-11, true};

// How many of a disk's eigenvalues lie between its plateau and either end, in all blocks.
double transition_modes(double radius) { return 5 * two_pi * radius * std::log(two_pi * radius) / 2; }

}  // namespace

void add_edge_sums_cost(const Observation& observation, const MatrixSizes& sizes, double nodes,
                        const std::optional<Shell>& shell, Cost& cost) {
  const bool clear = observation.has_clear_pupil(), round = observation.has_round_pupil();
  double blocks = sizes.blocks, modes = sizes.modes, rank = sizes.rank, basis = sizes.basis;
  // A half turn stands in for the mirrors that the pupil lacks.
  if (blocks == 1 && !round && observation.source.symmetry().mirrors == both_mirrors &&
      observation.aperture.symmetry().inversion) {
    blocks = 2;
    modes /= 2;
    rank /= 2;
  }
  add_edge_sampling_cost(sizes, true, cost);
  double table = 0;
  if (shell) {
    const double plateau = square(pi * shell->inner),
                 filled = std::max(0.0, plateau - 0.7 * transition_modes(shell->inner)) / blocks;
    cost.add(shell_orders, square(square(sizes.orders)) / 32 + 500 * square(sizes.orders));
    cost.add(shell_elements, blocks * square(modes) * (1 + nodes / 20));
    table = modes * (2 * nodes + sizes.orders);
    modes = std::min(modes, (square(pi * shell->outer) + transition_modes(shell->outer)) / blocks) - filled;
    rank = std::min(modes, rank - filled);
  }
  if (!clear) {
    const double orders = rough_mapped_order(sizes.radius, observation.tolerance);
    basis = square(orders + 1.5) / 2;
    // A round pupil's map reaches the higher orders only at low m.
    modes = round ? (modes + basis / blocks) / 2 : basis / blocks;
    add_pupil_map_cost(observation, orders, cost);
    cost.add(pupil_products, blocks * modes * (round ? orders : modes) * (rank + nodes));
  }
  const bool lanes = !shell && blocks == 4 && modes <= max_lane_modes;
  cost.add(edge_calls, 2 + sizes.rows);
  cost.add(edge_elements, (basis + sizes.rows * blocks * rank / 2) * nodes);
  cost.add(edge_products, blocks * nodes * ((shell ? 1 : 2) * modes * rank + sizes.rows * square(rank)));
  cost.add(edge_pairs, blocks * square(nodes) * (modes + 200));
  cost.add(lanes ? lane_elements : block_elements, blocks * modes * rank);
  cost.add(lanes ? lane_products : block_products, blocks * modes * square(rank));
  const double along_edge = nodes * (basis + 7 * modes + 2 * blocks * rank + (2 + 4 * blocks) * nodes);
  const double factor = modes * (shell ? modes : std::min(modes, 2 * rank));
  cost.hold((lanes ? 8 : 1) * (factor + 2 * square(rank)) + table + along_edge);
}

}  // namespace subray
