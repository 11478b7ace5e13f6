// The sums for the four blocks of a source with both mirrors, one to a vector lane.
#include "state/solvers/outline/edge_sums.hpp"
#include "state/solvers/outline/lane_factor.hpp"

namespace subray {
namespace {

// Lane b gets the values of lane b xor `parity`.
SUBRAY_INLINE Pack partner(const double* pack, Mirrors parity) {
  return Pack{pack[parity], pack[1 ^ parity], pack[2 ^ parity], pack[3 ^ parity]};
}

// `scratch` is zeros, with a row for each node, eigenvalue and parameter, and a column for each parameter.
SUBRAY_VECTORISED void sum_lanes_in_range(TridiagonalLanes& spectra, const Matrix& velocities,
                                          const Vector& log_derivative, Mirrors parity,
                                          const LaneView& scratch, Matrix& result) {
  const Index rank = spectra.diagonal.cols(), nodes = velocities.rows(), count = velocities.cols();
  const LaneView projections{spectra.probes.data(), nodes * pack_size};
  const LaneView pushed = scratch, b = pushed.from(nodes, 0), sums = b.from(rank, 0);
  // The pair (j, i) of one lane is the pair (i, j) of its partner, so half of them are enough.
  for (Index j = 0; j < rank; ++j) {
    for (Index node = 0; node < nodes; ++node) {
      for (Index mu = 0; mu < count; ++mu)
        store(pushed(node, mu), velocities(node, mu) * partner(projections(j, node), parity));
    }
    std::fill_n(b.data, (j + 1) * b.down, 0.0);
    lane_multiply(projections, pushed, b, j + 1, count, nodes);
    for (Index mu = 0; mu < count && parity == 0; ++mu) store(b(j, mu), load(b(j, mu)) - log_derivative[mu]);
    const Pack value = partner(&spectra.diagonal(0, j), parity);
    for (Index i = 0; i <= j; ++i) {
      const Pack other = load(&spectra.diagonal(0, i)),
                 weight = (i == j ? 2 : 4) * other * value / (other + value);
      for (Index mu = 0; mu < count; ++mu) {
        for (Index nu = 0; nu <= mu; ++nu)
          store(sums(mu, nu), load(sums(mu, nu)) + weight * load(b(i, mu)) * load(b(i, nu)));
      }
    }
  }
  for (Index mu = 0; mu < count; ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) result(mu, nu) = result(nu, mu) = total(load(sums(mu, nu)));
  }
}

Matrix lane_in_range(TridiagonalLanes& spectra, const Matrix& velocities, Mirrors parity) {
  const Index count = velocities.cols();
  const LaneMatrix scratch(velocities.rows() + spectra.diagonal.cols() + count, count);
  Matrix result(count, count);
  sum_lanes_in_range(spectra, velocities, velocities.colwise().sum(), parity, scratch.view(), result);
  return result;
}

Matrix joined_blocks(LaneView own, LaneView inside, Index nodes, Mirrors parity) {
  Matrix result(nodes, nodes);
  for (Index j = 0; j < nodes; ++j) {
    for (Index i = 0; i <= j; ++i) result(i, j) = total(load(own(i, j)) * partner(inside(i, j), parity));
  }
  return result;
}

}  // namespace

EdgeSums edge_sums_in_lanes(const OutlineDensity& density, const ByParity<Matrix>& velocities,
                            const PupilMap* map, double shift) {
  const LaneFactor own = lane_factor(density, map);
  const LaneView factor = own.factor, edge = own.edge;
  const Index nodes = density.nodes(), rank = own.rank;

  // [LᵀL LᵀB], twice, since solving for Z destroys one.
  const LaneMatrix systems(2 * rank, rank + nodes), grams(2 * nodes, nodes);
  const LaneView system = systems.view(), solved = system.from(rank, 0), inside = grams.view(),
                 outside = inside.from(nodes, 0);
  // A band of rows at a time, which stays in the cache.
  constexpr Index band = 32;
  for (Index first = 0; first < own.lit; first += band) {
    const Index end = std::min(first + band, own.lit);
    for (Index j = 0; j < (own.triangular ? std::min(end, rank) : rank); j += 4) {
      const Index width = std::min<Index>(4, rank - j), top = own.triangular ? std::max(first, j) : first;
      const LaneView columns = factor.from(top, j).transposed();
      lane_multiply(columns, factor.from(top, 0), system.from(0, j).transposed(), width, j + width,
                    end - top);
      lane_multiply(columns, edge.from(top, 0), system.from(j, rank), width, nodes, end - top);
    }
  }
  std::copy_n(system.data, rank * system.down, solved.data);
  for (Index i = 0; i < rank && shift > 0; ++i) store(solved(i, i), load(solved(i, i)) + shift);
  lane_solve(solved, rank, nodes);
  for (Index i = 0; i < own.lit; i += 4) {
    lane_multiply(factor.from(i, 0), solved.from(0, rank), edge.from(i, 0), std::min<Index>(4, own.lit - i),
                  nodes, own.triangular ? std::min(i + 4, rank) : rank, -1);
  }
  lane_gram(edge, outside, own.modes, nodes);
  lane_gram(solved.from(0, rank), inside, rank, nodes);
  for (Index i = 0; i < rank; ++i) std::copy_n(solved(i, rank), nodes * pack_size, system(i, rank));
  TridiagonalLanes spectra = lane_spectra(system, rank, nodes);
  // Far under any eigenvalue that counts, and the product of two is still a normal number.
  spectra.diagonal = spectra.diagonal.cwiseMax(1e-150);

  EdgeSums sums;
  sums.eigenvalues.reserve(spectra.diagonal.size());
  std::copy_if(spectra.diagonal.data(), spectra.diagonal.data() + spectra.diagonal.size(),
               std::back_inserter(sums.eigenvalues), [](double value) { return value > 1e-150; });
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    if (velocities[parity].size() == 0) continue;
    sums.terms[parity] = {lane_in_range(spectra, velocities[parity], parity),
                          joined_blocks(outside, inside, nodes, parity),
                          joined_blocks(inside, inside, nodes, parity)};
  }
  return sums;
}

}  // namespace subray
