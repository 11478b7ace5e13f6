#include "state/solvers/outline/lane_factor.hpp"

#include <algorithm>
#include <array>

namespace subray {
namespace {

// A row for each mode: μ², the diagonal that is left, the least that a pivot may be, the mode's number, C and
// B on the nodes, and its row of L.
struct LaneRows {
  // With `faint_rows`, L has rows for the faint modes too.
  LaneRows(const OutlineDensity& density, bool faint_rows) : nodes(density.nodes()) {
    const ByParity<BlockModes>& blocks = density.blocks();
    for (const BlockModes& block : blocks) {
      lit = std::max(lit, block.lit);
      all = std::max(all, std::ssize(block.modes));
    }
    factored = faint_rows ? all : lit;
    table.emplace(all, factor() + lit, LaneMatrix::Unset());
  }

  static constexpr Index order_square = 0, left = 1, least = 2, number = 3, slope = 4;
  Index edge() const { return slope + nodes; }
  Index factor() const { return slope + 2 * nodes; }

  Index nodes, lit = 0, all = 0, factored = 0;
  std::optional<LaneMatrix> table;
};

// All but L. A lane that has run out of modes gets zeros.
SUBRAY_VECTORISED void fill_lane_rows(const LaneRows& rows, const OutlineDensity& density) {
  const Index nodes = rows.nodes;
  const double* radii = density.radii().data();
  for (Index i = 0; i < rows.all; ++i) {
    const LaneView row = rows.table->view().from(i, 0);
    std::array<const double*, pack_size> angular{}, radial{};
    Pack present = {};
    for (int lane = 0; lane < pack_size; ++lane) {
      const BlockModes& block = density.blocks()[lane];
      const bool has_mode = i < std::ssize(block.modes);
      const Index mode = has_mode ? block.modes[i] : 0;
      angular[lane] = density.angular(mode);
      radial[lane] = density.radial(mode);
      present[lane] = has_mode ? 1 : 0;
      row(0, LaneRows::order_square)[lane] = has_mode ? square(density.order(mode) + 1) : 0;
      row(0, LaneRows::left)[lane] = i < block.lit ? density.light(mode) : 0;
      row(0, LaneRows::least)[lane] = density.least_pivot(mode);
      row(0, LaneRows::number)[lane] = static_cast<double>(mode);
    }
    const auto gather = [](const auto& from, Index k) __attribute__((always_inline)) {
      return Pack{from[0][k], from[1][k], from[2][k], from[3][k]};
    };
    for (Index k = 0; k < nodes; ++k) {
      const Pack factor = present * gather(angular, k);
      store(row(0, LaneRows::slope + k), radii[k] * gather(radial, nodes + k) * factor);
      store(row(0, LaneRows::slope + nodes + k), gather(radial, k) * factor);
    }
  }
}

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
    for (; i + 6 <= rows.factored; i += 6) factor_rows<6>(rows, table.from(i, 0), k, pivot);
    for (; i + 2 <= rows.factored; i += 2) factor_rows<2>(rows, table.from(i, 0), k, pivot);
    if (i < rows.factored) factor_rows<1>(rows, table.from(i, 0), k, pivot);
  }
  return k;
}

// The next group of each lane, as one triangular map from the rows of `rows` to those of `out`.
class LaneMap {
 public:
  LaneMap(const LaneRows& rows, Index rank, const PupilMap& map) : rows_(rows), rank_(rank) {
    const LaneView table = rows.table->view();
    for (Index i = 0; i < rows.all; ++i) {
      for (Index lane = 0; lane < pack_size; ++lane) {
        if (table(i, LaneRows::order_square)[lane] == 0) continue;
        const auto mode = static_cast<size_t>(table(i, LaneRows::number)[lane]);
        places_.resize(std::max(places_.size(), mode + 1));
        places_[mode] = i * pack_size + lane;
      }
    }
    ByParity<size_t> taken{};
    for (const ModeGroup& group : map.groups) {
      const Index lane = places_[group.modes[0]] % pack_size;
      if (taken[lane] == steps_.size()) steps_.emplace_back();
      Step& step = steps_[taken[lane]++];
      step.groups[lane] = &group;
      step.count = std::max(step.count, std::ssize(group.modes));
    }
  }

  LaneFactor applied() const {
    Index count = 0, first = 0;
    for (const Step& step : steps_) count += step.count;
    LaneMatrix mapped(count, rows_.nodes + rank_);
    const LaneView out = mapped.view();
    for (const Step& step : steps_) {
      apply(step, out.from(first, 0));
      first += step.count;
    }
    return {std::move(mapped), out, out.from(0, rows_.nodes), count, count, rank_, false};
  }

 private:
  struct Step {
    ByParity<const ModeGroup*> groups{};
    Index count = 0;
  };

  void apply(const Step& step, LaneView out) const {
    const Index width = rows_.nodes + rank_;
    const LaneMatrix both(step.count, width + step.count);
    const LaneView clear = both.view(), triangle = clear.from(0, width);
    for (Index lane = 0; lane < pack_size; ++lane) {
      const ModeGroup* group = step.groups[lane];
      for (Index k = 0; group != nullptr && k < std::ssize(group->modes); ++k) {
        const Index row = places_[group->modes[k]] / pack_size,
                    filled = rows_.nodes + std::min(row + 1, rank_);
        const double* from = rows_.table->view()(row, rows_.edge()) + lane;
        for (Index j = 0; j < filled; ++j) clear(k, j)[lane] = from[j * pack_size];
        for (Index j = k; j < std::ssize(group->modes); ++j) triangle(k, j)[lane] = (*group->map)(j, k);
      }
    }
    for (Index i = 0; i < step.count; i += 4) {
      lane_multiply(triangle.from(i, i), clear.from(i, 0), out.from(i, 0), std::min<Index>(4, step.count - i),
                    width, step.count - i);
    }
  }

  const LaneRows& rows_;
  Index rank_;
  std::vector<Index> places_;  // of each mode: its row, and its lane
  std::vector<Step> steps_;
};

}  // namespace

LaneFactor lane_factor(const OutlineDensity& density, const PupilMap* map) {
  LaneRows rows(density, map != nullptr);
  fill_lane_rows(rows, density);
  const Index rank = factor_lanes(rows, density, LaneMatrix(2, rows.factor() + rows.lit).view());
  if (map != nullptr) return LaneMap(rows, rank, *map).applied();
  const LaneView table = rows.table->view();
  return {std::move(*rows.table),
          table.from(0, rows.edge()),
          table.from(0, rows.factor()),
          rows.all,
          rows.lit,
          rank,
          true};
}

}  // namespace subray
