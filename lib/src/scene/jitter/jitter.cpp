#include "scene/jitter/jitter.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/plan.hpp"
#include "math/quadrature.hpp"
#include "scene/jitter/thinning.hpp"

namespace subray {
namespace {

constexpr double max_blurred_nodes = 4e6;
// Beyond it, the lattice has fewer nodes even for a single point.
constexpr int max_hermite_count = 100;
// The weights in one group are within this factor, so that a rounding of the group's light spares each node.
constexpr double group_contrast = 1e4;

void check_blurred_size(double nodes) {
  if (nodes <= max_blurred_nodes) return;
  throw PointError(
      fmt::format("with jitter the source needs more than the limit of {:g} nodes; use a smaller source",
                  max_blurred_nodes));
}

// The rule of n nodes misses exp(iκx) by under κ²ⁿ n!/(2n)!. A small source's signal is its quadratic term.
int hermite_count(const Blur& blur) {
  const double phase = square(blur.band * blur.jitter),
               allowed = blur.accuracy * std::min(1.0, phase / 8) / 2;
  int count = 1;
  for (double error = phase / 2; error > allowed && count <= max_hermite_count; ++count)
    error *= phase / (4 * count + 2);
  return std::max(count, 3) + (blur.extra_degree + 1) / 2;
}

// Each node of the result keeps the derivatives of the one that it comes from.
SourceQuadrature by_product(const SourceQuadrature& nodes, double jitter, int count) {
  check_blurred_size(as_double(nodes.size()) * square(count));
  const Rule& rule = gauss_hermite(count);
  const auto [x, y] = tensor_grid(jitter * rule.nodes, jitter * rule.nodes);
  const auto [along_x, along_y] = tensor_grid(rule.weights, rule.weights);
  std::vector<Index> origins(nodes.size() * x.size());
  for (Index i = 0; i < std::ssize(origins); ++i) origins[i] = i / x.size();
  SourceQuadrature product = nodes.subset(origins);
  product.x += x.replicate(nodes.size(), 1);
  product.y += y.replicate(nodes.size(), 1);
  product.weight *= (along_x * along_y).replicate(nodes.size(), 1);
  return product;
}

// The trapezoid rule's error is the Gaussian's spectrum at the distance from the band to the first alias.
class JitterLattice {
 public:
  JitterLattice(const SourceQuadrature& nodes, const Blur& blur)
      : nodes_(nodes),
        jitter_(blur.jitter),
        edge_(std::sqrt(2 * (7 - std::log(blur.accuracy))) + blur.extra_degree / 8.0),
        step_(two_pi / (blur.band + edge_ / jitter_)) {}

  // The corners of its box stay dark.
  double size() const { return pi * half_count(nodes_.x) * half_count(nodes_.y); }

  // A place moves and changes as the light that reaches it does on average.
  SourceQuadrature blurred() const {
    check_blurred_size(size());
    const Array x = places(nodes_.x), y = places(nodes_.y);
    const Matrix along_x = shares(x, nodes_.x), along_y = shares(y, nodes_.y);
    const auto gathered = [&](const Array& values) -> Array {
      return outer_product(along_x * values.matrix().asDiagonal(), along_y).reshaped();
    };
    const Array light = gathered(nodes_.weight);
    const double least =
        nodes_.weight.minCoeff() * square(step_ / jitter_) * std::exp(-square(edge_) / 2) / 8;
    std::vector<Index> lit;
    for (Index i = 0; i < light.size(); ++i) {
      if (light[i] > least) lit.push_back(i);
    }
    const auto mean = [&](const Array& values) -> Array {
      if (values.size() == 0) return {};
      if ((values == values[0]).all()) return Array::Constant(std::ssize(lit), values[0]);
      return gathered(nodes_.weight * values)(lit) / light(lit);
    };
    const auto [all_x, all_y] = tensor_grid(x, y);
    SourceQuadrature result{all_x(lit), all_y(lit), light(lit), 0, {}};
    result.z = mean(nodes_.z);
    for (const NodeDerivative& each : nodes_.derivatives)
      result.derivatives.push_back(
          {mean(each.vx), mean(each.vy), mean(each.log_derivative), each.parity, mean(each.vz)});
    return result;
  }

 private:
  double half_count(const Array& centres) const {
    return std::ceil(((centres.maxCoeff() - centres.minCoeff()) / 2 + edge_ * jitter_) / step_);
  }

  // About the middle of the nodes, so that the lattice has their mirrors.
  Array places(const Array& centres) const {
    const auto half = static_cast<Index>(half_count(centres));
    Array steps(2 * half);
    for (Index i = 0; i < steps.size(); ++i) steps[i] = as_double(i - half) + 0.5;
    return (centres.maxCoeff() + centres.minCoeff()) / 2 + step_ * steps;
  }

  // (place, node)
  Matrix shares(const Array& places, const Array& centres) const {
    check_blurred_size(as_double(places.size() * centres.size()) / 4);
    Matrix table(places.size(), centres.size());
    for (Index k = 0; k < centres.size(); ++k) {
      const Array exponents = ((places - centres[k]) / jitter_).square() / 2;
      table.col(k) = (exponents < 300).select((-exponents.min(300)).exp(), 0);
      table.col(k) /= table.col(k).sum();
    }
    return table;
  }

  const SourceQuadrature& nodes_;
  double jitter_, edge_, step_;
};

// Cuts a set of nodes at the gaps that part two sources.
void add_compact_groups(const SourceQuadrature& nodes, std::vector<Index> set,
                        std::vector<std::vector<Index>>& groups) {
  for (const Array* places : {&nodes.x, &nodes.y}) {
    std::ranges::stable_sort(set, {}, [&](Index k) { return (*places)[k]; });
    // In λ/R. The nodes within one extended source are at most 0.5 apart.
    const double gap = std::clamp(((*places)[set.back()] - (*places)[set.front()]) / 2, 0.1, 0.64);
    auto first = set.begin();
    for (auto next = first + 1; next != set.end(); ++next) {
      if ((*places)[*next] - (*places)[*(next - 1)] <= gap) continue;
      add_compact_groups(nodes, {first, next}, groups);
      first = next;
    }
    if (first != set.begin()) return add_compact_groups(nodes, {first, set.end()}, groups);
  }
  groups.push_back(std::move(set));
}

// The nodes of a group are near each other, of like weight, at one depth, and of one kind of emitter.
std::vector<std::vector<Index>> jitter_groups(const SourceQuadrature& nodes) {
  std::vector<std::vector<Index>> groups;
  for (std::vector<Index> rest = all_indices(nodes.size()); !rest.empty();) {
    const Index heaviest = *std::ranges::max_element(rest, {}, [&](Index k) { return nodes.weight[k]; });
    const auto alike = std::stable_partition(rest.begin(), rest.end(), [&](Index k) {
      const auto same = [&](const Array& values) {
        return values.size() == 0 || values[k] == values[heaviest];
      };
      return group_contrast * nodes.weight[k] < nodes.weight[heaviest] || !same(nodes.z) ||
             !same(nodes.emitter) || !std::ranges::all_of(nodes.derivatives, same, &NodeDerivative::vz);
    });
    add_compact_groups(nodes, {alike, rest.end()}, groups);
    rest.erase(alike, rest.end());
  }
  return groups;
}

// A row for the motion and one for the change of weight, and a column for each parameter: the sums of
// squares.
Eigen::Array2Xd change_sums(const SourceQuadrature& nodes) {
  Eigen::Array2Xd sums(2, nodes.derivatives.size());
  for (Index mu = 0; mu < sums.cols(); ++mu) {
    const NodeDerivative& each = nodes.derivatives[mu];
    sums.col(mu) << (nodes.weight * (each.vx.square() + each.vy.square())).sum(),
        (nodes.weight * each.log_derivative.square()).sum();
  }
  return sums;
}

SourceQuadrature with_emitter_of(const SourceQuadrature& group, SourceQuadrature nodes) {
  if (group.emitter.size() > 0) nodes.emitter.setConstant(nodes.size(), group.emitter[0]);
  return nodes;
}

SourceQuadrature blurred_group(SourceQuadrature group, const Blur& blur) {
  const Mirrors mirrors = group.mirrors;
  group.unfold(both_mirrors);
  const int count = hermite_count(blur);
  const JitterLattice lattice(group, blur);
  const bool on_lattice =
      count > max_hermite_count || lattice.size() < as_double(group.size()) * square(count);
  return with_emitter_of(
      group,
      thinned(on_lattice ? lattice.blurred() : by_product(group, blur.jitter, count), group, mirrors, blur));
}

}  // namespace

SourceQuadrature blurred(const SourceQuadrature& nodes, const Blur& blur) {
  const Eigen::Array2Xd before = change_sums(nodes);
  std::vector<SourceQuadrature> parts;
  double count = 0;
  for (const std::vector<Index>& members : jitter_groups(nodes)) {
    stop_if_cancelled();
    SourceQuadrature group = nodes.subset(members);
    // A faint group needs fewer of its own digits.
    Blur own = blur;
    own.accuracy = std::min(1e-4, blur.accuracy / group.weight.sum());
    parts.push_back(blurred_group(std::move(group), own));
    check_blurred_size(count += as_double(parts.back().size()));
  }
  SourceQuadrature whole = joined(parts);
  whole.error = nodes.error;
  whole.moving_edges = nodes.moving_edges;
  const Eigen::Array2Xd lost = (before - change_sums(whole)).max(0);
  for (Index mu = 0; mu < lost.cols(); ++mu) {
    NodeDerivative& each = whole.derivatives[mu];
    each.parity = nodes.derivatives[mu].parity;
    each.averaged_motion = lost(0, mu);
    each.averaged_change = lost(1, mu);
  }
  return whole;
}

SourceQuadrature coarsened(const SourceQuadrature& nodes, double band, double accuracy,
                           double faintest_share) {
  std::vector<SourceQuadrature> parts;
  for (const std::vector<Index>& members : jitter_groups(nodes)) {
    const SourceQuadrature group = nodes.subset(members);
    parts.push_back(with_emitter_of(
        group, coarse_round_rule(group, band, accuracy / group.weight.sum(), faintest_share)));
  }
  return joined(parts);
}

// A ring's light in any round set of modes depends only on its radius.
SourceQuadrature blurred_rings(const SourceQuadrature& rings, const Blur& blur) {
  SourceQuadrature nodes = by_product(rings, blur.jitter, (hermite_count(blur) + 1) / 2 * 2);
  nodes = folded(nodes, mirror_y);
  nodes.mirrors = rings.mirrors;
  const Array radii = (nodes.x.square() + nodes.y.square()).sqrt();
  for (NodeDerivative& each : nodes.derivatives) {
    if (each.parity != 0) continue;
    each.averaged_motion = (nodes.weight * (each.vx * nodes.y / radii).square()).sum();
    each.vx *= nodes.x / radii;
  }
  nodes.x = radii;
  nodes.y.setZero();
  return nodes;
}

}  // namespace subray
