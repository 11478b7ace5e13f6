#include "state/basis_layout.hpp"

#include <numeric>

#include "base/cancel.hpp"
#include "pupil/modes/pupil_map.hpp"

namespace subray {
namespace {

// Separate families must have this many times fewer members to be worth the work of joining them.
constexpr Index joining_penalty = 2;
// In λ/R. Emitters that are closer always share a family, whose graded coefficients keep their differences.
constexpr double least_separation = 0.02;
// In λ/R. The nodes within one extended source are at most 0.5 apart, so a wider gap parts two sources.
constexpr double widest_node_gap = 0.64;

// Of a family that holds more than one point.
constexpr int least_spread_order = 4;

struct PlannedCluster {
  std::vector<Index> emitters;
  std::vector<ModeFamily> families;
};

Index members_of(std::span<const ModeFamily> families) {
  Index count = 0;
  for (const ModeFamily& family : families) count += family.size();
  return count;
}

class ClusterFinder {
 public:
  ClusterFinder(const Aperture& aperture, const Emitters& emitters, const BasisDemand& demand)
      : aperture_(aperture),
        emitters_(emitters),
        demand_(demand),
        whole_{0, 0, aperture.enclosing_radius()},
        level_(std::max(demand.accuracy / coefficient_gain(aperture), 1e-17)),
        derivative_order_(emitters.derivative_order()) {}

  ModeFamily family_about(const Carrier& centre, std::span<const Index> set) const {
    return whole_family(centre, spread_about(centre, set));
  }

  // The middle of the set's box.
  Carrier centre_of(std::span<const Index> set) const {
    Carrier low = emitters_.carrier(set[0]), high = low, middle;
    for (const auto member : coordinates) {
      for (const Index k : set) {
        const double value = emitters_.carrier(k).*member;
        low.*member = std::min(low.*member, value);
        high.*member = std::max(high.*member, value);
      }
      middle.*member = std::midpoint(low.*member, high.*member);
    }
    return middle;
  }

  // The set as one cluster, or else cut at its gaps, whichever takes fewer modes. Returns their number.
  // With `parts_faint`, the first cut is made in any case if it parts a faint companion from its star.
  Index add_clusters(std::vector<Index> set, double gap, std::vector<PlannedCluster>& clusters,
                     bool parts_faint = false) const {
    stop_if_cancelled();
    const Carrier centre = centre_of(set), spread = spread_about(centre, set);
    std::vector<ModeFamily> families = families_for(centre, spread);
    const Index joint = members_of(families);
    std::vector<std::vector<Index>> parts;
    for (; parts.size() < 2 && 2 * length_of(spread) > least_separation &&
           gap > std::max(least_separation / 4, std::min(demand_.least_gap, widest_node_gap / 2));
         gap /= 4)
      parts = cut(set, gap);
    const size_t before = clusters.size();
    Index separate = 0;
    const Index penalty = parts_faint && has_faint_part(parts) ? 0 : joining_penalty;
    for (size_t i = 0; parts.size() > 1 && i < parts.size() && penalty * separate < joint; ++i)
      separate += add_clusters(std::move(parts[i]), 4 * gap, clusters);
    if (parts.size() > 1 && penalty * separate < joint) return separate;
    clusters.resize(before);
    clusters.push_back({std::move(set), std::move(families)});
    return joint;
  }

 private:
  static constexpr std::array coordinates{&Carrier::x, &Carrier::y, &Carrier::depth, &Carrier::strength};

  // A step in depth, or a motion along the axis, takes an objective's profiles times Φ too.
  ModeFamily whole_family(const Carrier& centre, const Carrier& spread) const {
    ModeFamily family{centre, order_for(spread, whole_), whole_};
    if (const Objective* objective = emitters_.objective())
      family.profiles = objective->axes() * (spread.depth > 0 || emitters_.changes_depth() ? 2 : 1);
    return family;
  }

  // A planet needs far fewer of its own digits than its star.
  bool has_faint_part(const std::vector<std::vector<Index>>& parts) const {
    constexpr double least_contrast = 1e4;
    Array light(parts.size());
    for (Index i = 0; i < light.size(); ++i) light[i] = emitters_.nodes.weight(parts[i]).sum();
    return light.size() > 1 && least_contrast * light.minCoeff() < light.maxCoeff();
  }

  // The largest differences from the centre, with the distance across the axis as x.
  Carrier spread_about(const Carrier& centre, std::span<const Index> set) const {
    Carrier spread;
    for (const Index k : set) {
      const Carrier own = emitters_.carrier(k) - centre;
      spread = {std::max(spread.x, square(own.x) + square(own.y)), 0,
                std::max(spread.depth, std::abs(own.depth)),
                std::max(spread.strength, std::abs(own.strength))};
    }
    spread.x = std::sqrt(spread.x);
    return spread;
  }

  // The sideways distance, in λ/R of the enclosing circle, that changes the phase about as much.
  double length_of(const Carrier& difference) const {
    const double radius = whole_.radius;
    return radius * difference.offset() + square(radius) * std::abs(difference.depth) / 4 +
           (difference.strength != 0
                ? std::abs(difference.strength) * emitters_.aberration.span(radius) / two_pi
                : 0);
  }

  // A small source's signal is of second order in its size, so the series must hold `level_` relative to
  // that.
  int order_for(const Carrier& spread, Circle circle) const {
    if (spread == Carrier() && !emitters_.has_screens())
      return std::max(derivative_order_, emitters_.parameters() > 0 ? 1 : 0);
    const double tilt = two_pi * circle.radius * spread.x;
    int order =
        std::max(least_spread_order, Carrier{spread.x}.degree(emitters_.aberration, circle,
                                                              level_ * std::clamp(square(tilt), 1e-60, 1.0)));
    // Bernstein's bound is about a hundred times the coefficients, and samples round at 1e-15.
    if (!spread.is_plane_wave() || emitters_.has_screens())
      order = std::max(
          order, 1 + spread.degree(emitters_.aberration, circle, std::max(10 * level_, 1e-14),
                                   emitters_.screen_terms(std::hypot(circle.x, circle.y) + circle.radius)));
    order +=
        spread.depth > 0 && emitters_.changes_depth() ? std::max(2, derivative_order_) : derivative_order_;
    // Even, so that neighbouring points of a sweep share the pupil's map.
    return order + order % 2;
  }

  std::vector<ModeFamily> families_for(const Carrier& centre, const Carrier& spread) const {
    const ModeFamily whole = whole_family(centre, spread);
    if (!demand_.allows_openings || emitters_.objective() != nullptr ||
        whole.order <= aperture_.own_modes().quick_order || !aperture_.is_sparse())
      return {whole};
    std::vector<ModeFamily> separate;
    for (const Region& opening : aperture_.area().openings) {
      const Circle circle = opening.enclosing_circle();
      separate.push_back({centre, order_for(spread, circle), circle, std::ssize(separate)});
      if (joining_penalty * members_of(separate) >= whole.size()) return {whole};
    }
    return separate;
  }

  // Along the first coordinate in which the set has gaps wider than this.
  std::vector<std::vector<Index>> cut(std::vector<Index> set, double gap) const {
    std::vector<std::vector<Index>> parts;
    for (const auto member : coordinates) {
      Carrier unit;
      unit.*member = 1;
      const double scale = length_of(unit);
      const auto place = [&](Index k) { return scale * (emitters_.carrier(k).*member); };
      std::ranges::stable_sort(set, {}, place);
      parts.clear();
      for (size_t i = 0; i < set.size(); ++i) {
        if (i == 0 || place(set[i]) - place(set[i - 1]) > gap) parts.emplace_back();
        parts.back().push_back(set[i]);
      }
      if (parts.size() > 1) break;
    }
    return parts;
  }

  const Aperture& aperture_;
  const Emitters& emitters_;
  const BasisDemand& demand_;
  Circle whole_;
  double level_;
  int derivative_order_;
};

}  // namespace

Index BasisLayout::size() const { return members_of(families); }

BasisLayout BasisLayout::of_cluster(const Cluster& cluster, int own_order) const {
  BasisLayout alone;
  alone.is_too_wide = is_too_wide;
  if (own_order != BasisDemand::no_order && cluster.first_family > 0)
    alone.families.push_back({{}, own_order, families[0].circle});
  alone.clusters.push_back(
      {all_indices(std::ssize(cluster.emitters)), alone.families.size(), cluster.families});
  for (size_t i = 0; i < cluster.families; ++i) alone.families.push_back(families[cluster.first_family + i]);
  return alone;
}

BasisLayout lay_out_basis(const Aperture& aperture, const Emitters& emitters, const BasisDemand& demand) {
  if (emitters.objective() != nullptr) return separate_clusters(aperture, emitters, demand);
  const ClusterFinder finder(aperture, emitters, demand);
  std::vector<Index> all = all_indices(emitters.size());
  const bool on_axis = demand.own_order != BasisDemand::no_order;
  const OwnModeTraits own = aperture.own_modes();
  const int quick = std::max({own.quick_order, demand.own_order, demand.single_family_order});
  const int graded = demand.graded_order + demand.graded_order % 2;
  ModeFamily first = finder.family_about(on_axis ? Carrier() : finder.centre_of(all), all);
  const bool may_be_too_wide = on_axis && first.order > own.limiting_order;
  std::vector<PlannedCluster> found;
  if (first.order > quick || may_be_too_wide) finder.add_clusters(all, widest_node_gap, found);
  // The largest family keeps its map as it is, and its modes stay graded.
  std::ranges::stable_sort(found, std::greater(),
                           [](const PlannedCluster& each) { return each.families[0].order; });
  // Mirrors may have left only a quadrant of the source, whose radius is smaller by √2.
  const auto is_too_wide = [&](int order) {
    return may_be_too_wide && order > std::max(own.limiting_order, found[0].families[0].order * 3 / 2);
  };
  if (first.order <= quick) {
    first.order = std::max(first.order, graded);
    return {{first}, {{std::move(all), 0}}, is_too_wide(first.order)};
  }

  BasisLayout layout;
  if (on_axis) layout = {{{{}, demand.own_order, first.circle}}, {{{}, 0}}};
  for (PlannedCluster& each : found) {
    const ModeFamily about_axis = finder.family_about({}, each.emitters);
    if (on_axis && (about_axis.order <= quick ||
                    (about_axis.size() <= own.axis_penalty * members_of(each.families) &&
                     map_pays(aperture, about_axis.order)) ||
                    about_axis.size() <= members_of(each.families))) {
      layout.families[0].order = std::max({layout.families[0].order, about_axis.order, graded});
      layout.clusters[0].emitters.insert(layout.clusters[0].emitters.end(), each.emitters.begin(),
                                         each.emitters.end());
      continue;
    }
    layout.clusters.push_back({std::move(each.emitters), layout.families.size(), each.families.size()});
    layout.families.insert(layout.families.end(), each.families.begin(), each.families.end());
  }
  layout.is_too_wide = is_too_wide(layout.families[0].order);
  if (layout.clusters[0].emitters.empty()) layout.clusters.erase(layout.clusters.begin());
  return layout;
}

BasisLayout separate_clusters(const Aperture& aperture, const Emitters& emitters, const BasisDemand& demand) {
  // A family on the axis is the same at every point of a sweep, and up to this order it is quick. Those that
  // come near it all take it, so that a band's colours share one table.
  constexpr int axis_order = 20, shared_from_order = 16;
  const ClusterFinder finder(aperture, emitters, demand);
  std::vector<PlannedCluster> found;
  finder.add_clusters(all_indices(emitters.size()), widest_node_gap, found, demand.has_faint_companion);
  BasisLayout layout;
  std::vector<Index> near_axis;
  int order = demand.graded_order + demand.graded_order % 2;
  const auto add = [&](PlannedCluster each) {
    layout.clusters.push_back({std::move(each.emitters), layout.families.size(), each.families.size()});
    layout.families.insert(layout.families.end(), each.families.begin(), each.families.end());
  };
  for (PlannedCluster& each : found) {
    // An objective's profiles are not the pupil's own modes, so nothing is gained on the axis.
    if (emitters.objective() != nullptr) {
      if (int& own = each.families[0].order; own >= least_spread_order) own = std::max(own, order);
      add(std::move(each));
      continue;
    }
    const int own = finder.family_about({}, each.emitters).order;
    if (each.families.size() > 1 || own > std::max(axis_order, each.families[0].order)) {
      add(std::move(each));
      continue;
    }
    order = std::max(order, own);
    near_axis.insert(near_axis.end(), each.emitters.begin(), each.emitters.end());
  }
  if (order >= shared_from_order) order = std::max(order, axis_order);
  if (!near_axis.empty()) add({std::move(near_axis), {{{}, order, {0, 0, aperture.enclosing_radius()}}}});
  return layout;
}

// The shortcuts for a round pupil use its mirrors and real numbers, which is worth about this factor.
bool is_scattered(const Aperture& aperture, const Emitters& emitters, double accuracy) {
  constexpr Index least_gain = 8;
  const BasisDemand demand{accuracy};
  const ClusterFinder finder(aperture, emitters, demand);
  const std::vector<Index> all = all_indices(emitters.size());
  return least_gain * lay_out_basis(aperture, emitters, demand).size() <
         finder.family_about(finder.centre_of(all), all).size();
}

}  // namespace subray
