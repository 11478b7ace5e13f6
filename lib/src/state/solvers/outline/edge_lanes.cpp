// The four blocks of a source with both mirrors, one to a vector lane. Pivoted Cholesky makes just the
// columns of ρ that it asks for, so the matrix itself never exists.
#include <array>

#include "linalg/lane_matrix.hpp"
#include "state/solvers/outline/edge_sums.hpp"

namespace subray {
namespace {

// A row for each mode: μ², the diagonal that is left, the least that a pivot may be, the mode's number, C and
// B on the nodes, and its row of L.
struct LaneRows {
  explicit LaneRows(const OutlineDensity& density) : nodes(density.nodes()) {
    const ByParity<BlockModes>& blocks = density.blocks();
    for (const BlockModes& block : blocks) {
      lit = std::max(lit, block.lit);
      all = std::max(all, std::ssize(block.modes));
    }
    table.emplace(all, factor() + lit, factor());
    for (Index lane = 0; lane < pack_size; ++lane) {
      for (Index i = 0; i < std::ssize(blocks[lane].modes); ++i) {
        const Index mode = blocks[lane].modes[i];
        double* row = table->view()(i, 0) + lane;
        density.edge_values(mode, row + pack_size * slope, row + pack_size * edge(), pack_size);
        row[pack_size * order_square] = square(density.order(mode) + 1);
        row[pack_size * number] = static_cast<double>(mode);
        row[pack_size * least] = density.least_pivot(mode);
        if (i < blocks[lane].lit) row[pack_size * left] = density.light(mode);
      }
    }
  }

  static constexpr Index order_square = 0, left = 1, least = 2, number = 3, slope = 4;
  Index edge() const { return slope + nodes; }
  Index factor() const { return slope + 2 * nodes; }

  Index nodes, lit = 0, all = 0;
  std::optional<LaneMatrix> table;
};

// Brings each lane's largest diagonal to row k. False when no lane has one above its floor.
SUBRAY_INLINE bool choose_pivots(const LaneRows& rows, Index k) {
  const LaneView table = rows.table->view();
  Pack largest = splat(0), place = splat(-1);
  for (Index i = k; i < rows.lit; ++i) {
    const Pack given = load(table(i, LaneRows::left)),
               left = given > load(table(i, LaneRows::least)) ? given : splat(0);
    place = left > largest ? splat(static_cast<double>(i)) : place;
    largest = left > largest ? left : largest;
  }
  for (Index lane = 0; lane < pack_size; ++lane) {
    if (place[lane] <= static_cast<double>(k)) continue;
    double *here = table(k, 0) + lane, *there = table(static_cast<Index>(place[lane]), 0) + lane;
    for (Index j = 0; j < (rows.factor() + k) * pack_size; j += pack_size) std::swap(here[j], there[j]);
  }
  return total(place) > -pack_size;
}

struct LanePivot {
  const OutlineDensity& density;
  double* factors;   // what each part of a row is multiplied by
  double* weighted;  // W t Y, one lane after another
  Pack inverse;
};

// Column k of L for `Count` rows.
template <int Count>
SUBRAY_INLINE void factor_rows(const LaneRows& rows, LaneView at, Index k, const LanePivot& pivot) {
  const auto sums = [&](Index from, Index to) __attribute__((always_inline)) {
    std::array<Pack, Count> result{};
    for (Index j = from; j < to; ++j) {
      for (int i = 0; i < Count; ++i) result[i] += load(at(i, j)) * load(pivot.factors + j * pack_size);
    }
    return result;
  };
  const auto unequal = sums(LaneRows::slope, rows.factor()), known = sums(rows.factor(), rows.factor() + k);
  for (int i = 0; i < Count; ++i) {
    const Pack gap = load(at(i, LaneRows::order_square)) - load(pivot.factors);
    Pack element = unequal[i] / (gap == 0 ? splat(1) : gap);
    if ((gap[0] * gap[1]) * (gap[2] * gap[3]) == 0) {
      for (int lane = 0; lane < pack_size; ++lane) {
        if (gap[lane] != 0) continue;
        element[lane] =
            dot(pivot.weighted + lane * rows.nodes,
                pivot.density.angular(static_cast<Index>(at(i, LaneRows::number)[lane])), rows.nodes);
      }
    }
    element = (element - known[i]) * pivot.inverse;
    store(at(i, rows.factor() + k), element);
    store(at(i, LaneRows::left), load(at(i, LaneRows::left)) - element * element);
  }
}

// Gives the largest rank. A lane that ends sooner gets columns of zeros.
SUBRAY_VECTORISED Index factor_lanes(const LaneRows& rows, const OutlineDensity& density, LaneView scratch) {
  const LaneView table = rows.table->view();
  Index k = 0;
  for (; k < rows.lit && choose_pivots(rows, k); ++k) {
    const Pack left = load(table(k, LaneRows::left));
    const Pack diagonal = root(left > load(table(k, LaneRows::least)) ? left : splat(0));
    const LanePivot pivot{density, scratch(0, 0), scratch(1, 0),
                          diagonal > 0 ? 1 / (diagonal + 1e-300) : splat(0)};
    store(pivot.factors, load(table(k, LaneRows::order_square)));
    std::copy_n(table(k, rows.factor()), k * pack_size, scratch(0, rows.factor()));
    for (int lane = 0; lane < pack_size; ++lane) {
      const auto mode = static_cast<Index>(table(k, LaneRows::number)[lane]);
      const double *tails = density.tails(density.order(mode)), *angular = density.angular(mode);
      for (Index node = 0; node < rows.nodes; ++node)
        pivot.weighted[lane * rows.nodes + node] = tails[node] * angular[node];
    }
    for (Index node = 0; node < rows.nodes; ++node) {
      const double weight = density.weight()[node];
      store(scratch(0, LaneRows::slope + node), weight * load(table(k, rows.edge() + node)));
      store(scratch(0, rows.edge() + node), -weight * load(table(k, LaneRows::slope + node)));
    }
    store(table(k, rows.factor() + k), diagonal);
    // The products take L four columns at a time.
    std::fill_n(table(k, rows.factor() + k + 1), std::min<Index>(3, rows.lit - k - 1) * pack_size, 0.0);
    Index i = k + 1;
    for (; i + 6 <= rows.lit; i += 6) factor_rows<6>(rows, table.from(i, 0), k, pivot);
    for (; i + 2 <= rows.lit; i += 2) factor_rows<2>(rows, table.from(i, 0), k, pivot);
    if (i < rows.lit) factor_rows<1>(rows, table.from(i, 0), k, pivot);
  }
  return k;
}

// Lane b gets the values of lane b xor `parity`.
SUBRAY_INLINE Pack partner(const double* pack, Mirrors parity) {
  return Pack{pack[parity], pack[1 ^ parity], pack[2 ^ parity], pack[3 ^ parity]};
}

SUBRAY_VECTORISED Matrix lane_in_range(TridiagonalLanes& spectra, const Matrix& velocities, Mirrors parity) {
  const Index rank = spectra.diagonal.cols(), nodes = velocities.rows(), count = velocities.cols();
  const LaneView projections{spectra.probes.data(), nodes * pack_size};
  const LaneMatrix scratch(nodes + rank + count, count);
  const LaneView pushed = scratch.view(), b = pushed.from(nodes, 0), sums = b.from(rank, 0);
  const Vector growth = velocities.colwise().sum();
  // The pair (j, i) of one lane is the pair (i, j) of its partner, so half of them are enough.
  for (Index j = 0; j < rank; ++j) {
    for (Index node = 0; node < nodes; ++node) {
      for (Index mu = 0; mu < count; ++mu)
        store(pushed(node, mu), velocities(node, mu) * partner(projections(j, node), parity));
    }
    std::fill_n(b.data, (j + 1) * b.down, 0.0);
    lane_multiply(projections, pushed, b, j + 1, count, nodes);
    for (Index mu = 0; mu < count && parity == 0; ++mu) store(b(j, mu), load(b(j, mu)) - growth[mu]);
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
  Matrix result(count, count);
  for (Index mu = 0; mu < count; ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) result(mu, nu) = result(nu, mu) = total(load(sums(mu, nu)));
  }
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

EdgeSums edge_sums_in_lanes(const OutlineDensity& density, const ByParity<Matrix>& velocities) {
  const LaneRows rows(density);
  const Index nodes = rows.nodes,
              rank = factor_lanes(rows, density, LaneMatrix(2, rows.factor() + rows.lit).view());
  const LaneView factor = rows.table->view().from(0, rows.factor()),
                 edge = rows.table->view().from(0, rows.edge());

  // [LᵀL LᵀB], twice, since solving for Z destroys one. L is zero above its diagonal.
  const LaneMatrix systems(2 * rank, rank + nodes), grams(2 * nodes, nodes);
  const LaneView system = systems.view(), solved = system.from(rank, 0), inside = grams.view(),
                 outside = inside.from(nodes, 0);
  for (Index j = 0; j < rank; j += 4) {
    const Index width = std::min<Index>(4, rank - j);
    lane_multiply(factor.from(j, j).transposed(), factor.from(j, 0), system.from(0, j).transposed(), width,
                  j + width, rows.lit - j);
    lane_multiply(factor.from(j, j).transposed(), edge.from(j, 0), system.from(j, rank), width, nodes,
                  rows.lit - j);
  }
  std::copy_n(system.data, rank * system.down, solved.data);
  lane_solve(solved, rank, nodes);
  for (Index i = 0; i < rows.lit; i += 4) {
    lane_multiply(factor.from(i, 0), solved.from(0, rank), edge.from(i, 0), std::min<Index>(4, rows.lit - i),
                  nodes, std::min(i + 4, rank), -1);
  }
  lane_gram(edge, outside, rows.all, nodes);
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
